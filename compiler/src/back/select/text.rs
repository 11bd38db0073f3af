//! Turns runs of constant characters into texts that follow their call.
//!
//! A text costs its length and two bytes, where a load and an OUT cost three for each character.
//! One short routine prints them all. Long repeats are cut out, so that tightening can share them.

use super::emit::known_byte;
use crate::back::lir::{BlockId, Instr, Kind, Op, Selected, TextForm};
use crate::support::choice::{Choice, Choices, Subject};
use rustc_hash::FxHashMap;

const CALL_BYTES: usize = 2;
const SPELLED_BYTES: usize = 3;
const ROUTINE_BYTES: usize = 8;
/// More characters than this do not fit, however they are cut.
const MOST_WORTH_CUTTING: usize = 600;
/// A text's size must fit its operation, or it would stay a load and a print for each character.
const LONGEST_RUN: usize = 1 << 15;

/// A load and a print for each character, from an operation of a block on.
struct Run {
    block: BlockId,
    start: usize,
    pieces: Vec<Vec<u8>>,
}

/// The program must be as selection left it, with A dead after each print.
pub fn gather_texts(program: &mut Selected, choices: &Choices) {
    let mut runs = find_runs(program);
    runs.retain(|run| !choices.spends(Choice::Spell(Subject::of(&run.pieces[0]))));
    let characters = || runs.iter().flat_map(|run| &run.pieces[0]);
    // The packed form takes a step more for each character.
    let is_packed = characters().all(u8::is_ascii)
        && (runs.is_empty() || !choices.spends(Choice::Hurry(Subject::of("texts"))));
    let form = if is_packed { TextForm::Packed } else { TextForm::Terminated };
    let gain = |run: &Run| {
        (SPELLED_BYTES * run.pieces[0].len()).saturating_sub(CALL_BYTES + form.size(&run.pieces[0]))
    };
    let gains: usize = runs.iter().map(gain).sum();
    if gains == 0 || (gains > ROUTINE_BYTES) == choices.wants(Choice::Texts) {
        return;
    }
    if characters().count() <= MOST_WORTH_CUTTING
        && !choices.spends(Choice::Spell(Subject::of("repeats")))
    {
        while let Some(repeat) = best_repeat(&runs, form) {
            runs.iter_mut().for_each(|run| {
                run.pieces = run.pieces.iter().flat_map(|p| cut(p, &repeat)).collect()
            });
        }
    }
    for Run { block, start, pieces } in runs.into_iter().rev() {
        let mut position = start;
        for piece in pieces {
            let (spelled, size) = (position..position + 2 * piece.len(), form.size(&piece));
            position = spelled.end;
            if let Ok(size) = size.try_into()
                && piece.len() > 1
            {
                let kind = Kind::Text { id: program.texts.insert_full(piece).0.into(), form, size };
                let instrs = &mut program.blocks[block].instrs;
                position = spelled.start + 1;
                let text = Instr { op: Op::on_a(kind), origin: instrs[spelled.start].origin };
                instrs.splice(spelled, [text]);
            }
        }
    }
}

fn find_runs(program: &Selected) -> Vec<Run> {
    let mut runs: Vec<Run> = vec![];
    for (id, block) in program.blocks.iter_enumerated() {
        for (index, pair) in block.instrs.windows(2).enumerate() {
            let is_printed = (pair[0].op.kind, pair[1].op.kind) == (Kind::Load, Kind::PrintChar);
            let Some(character) =
                known_byte(pair[0].op.operand).filter(|&byte| is_printed && byte != 0)
            else {
                continue;
            };
            match runs
                .last_mut()
                .filter(|run| run.block == id && run.start + 2 * run.pieces[0].len() == index)
                .filter(|run| run.pieces[0].len() < LONGEST_RUN)
            {
                Some(run) => run.pieces[0].push(character),
                None => runs.push(Run { block: id, start: index, pieces: vec![vec![character]] }),
            }
        }
    }
    runs.retain(|run| run.pieces[0].len() > 1);
    runs
}

/// A text in pieces, with each occurrence of `repeat` as one.
fn cut(mut text: &[u8], repeat: &[u8]) -> Vec<Vec<u8>> {
    let mut pieces = vec![];
    while let Some(at) = text.windows(repeat.len()).position(|window| window == repeat) {
        pieces.extend([text[..at].to_vec(), repeat.to_vec()]);
        text = &text[at + repeat.len()..];
    }
    pieces.push(text.to_vec());
    pieces.retain(|piece| !piece.is_empty());
    pieces
}

/// The part of the texts that gains most by being cut out and shared.
fn best_repeat(runs: &[Run], form: TextForm) -> Option<Vec<u8>> {
    const SHORTEST: usize = 4;
    let texts: Vec<&[u8]> = runs.iter().flat_map(|run| &run.pieces).map(Vec::as_slice).collect();
    let mut suffixes: Vec<_> =
        texts.iter().flat_map(|text| (0..text.len()).map(|start| &text[start..])).collect();
    suffixes.sort_unstable();
    let mut repeats: Vec<_> = suffixes
        .windows(2)
        .map(|pair| &pair[0][..pair[0].iter().zip(pair[1]).take_while(|(a, b)| a == b).count()])
        .collect();
    repeats.retain(|repeat| repeat.len() >= SHORTEST);
    repeats.dedup();
    let cost = |pieces: &mut dyn Iterator<Item = Vec<u8>>| {
        let mut counts = FxHashMap::<_, usize>::default();
        pieces.for_each(|piece| *counts.entry(piece).or_default() += 1);
        let cheapest = |(piece, count): (&Vec<u8>, &usize)| {
            let once = CALL_BYTES + form.size(piece);
            (count * once).min(once + 1 + count * CALL_BYTES)
        };
        counts.iter().map(cheapest).sum::<usize>()
    };
    let uncut = cost(&mut texts.iter().map(|text| text.to_vec()));
    let costs = repeats
        .into_iter()
        .map(|repeat| (cost(&mut texts.iter().flat_map(|text| cut(text, repeat))), repeat));
    costs.min().filter(|best| best.0 < uncut).map(|best| best.1.to_vec())
}
