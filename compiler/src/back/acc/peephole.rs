//! Peephole optimisation: removes what the templates waste where they meet.
//!
//! ```text
//! ADD 1;  ST [v3];  LD [v3];  ST [1]      =>      ADD 1;  ST [1]
//! JE a;  JMP b;  a:                       =>      JNE b;  a:
//! ```
//!
//! It relies on the flags being set wherever a jump tests them.

use super::code::{Argument, Code, Label, Line};
use index_vec::index_vec;
use rustc_hash::{FxHashMap, FxHashSet};
use tiny_lemon_vm::acc::Operation::{self, *};

/// Each round removes one link of a chain, and longer chains are rare.
const MOST_ROUNDS: usize = 8;

pub fn improve(code: &mut Code) {
    for _ in 0..MOST_ROUNDS {
        let before = code.lines.len();
        thread_jumps(code);
        drop_unused(code);
        drop_known_loads(code);
        combine_neighbours(code);
        if code.lines.len() == before {
            break;
        }
    }
}

/// A jump to a jump goes straight on.
fn thread_jumps(code: &mut Code) {
    let (mut onward, mut jump) = (FxHashMap::<Label, Label>::default(), None);
    for &(line, _) in code.lines.iter().rev() {
        match line {
            Line::Label(label) => onward.extend(jump.map(|target| (label, target))),
            Line::Do(Jmp, Argument::Label(target)) => {
                jump = Some(*onward.get(&target).unwrap_or(&target))
            }
            Line::Do(..) => jump = None,
        }
    }
    for (line, _) in &mut code.lines {
        if let Line::Do(_, Argument::Label(target)) = line {
            *target = *onward.get(target).unwrap_or(target);
        }
    }
}

/// Drops labels that nothing names, stores that nothing reads, and code that nothing reaches.
fn drop_unused(code: &mut Code) {
    let used = code.lines.iter().filter_map(|&(line, _)| match line {
        Line::Do(operation, argument) if operation != St => Some(argument),
        _ => None,
    });
    let (used, mut reached) = (used.collect::<FxHashSet<_>>(), true);
    code.lines.retain(|&(line, _)| match line {
        Line::Label(label) => {
            reached |= used.contains(&Argument::Label(label));
            used.contains(&Argument::Label(label))
        }
        Line::Do(St, word @ Argument::Variable(_)) if !used.contains(&word) => false,
        Line::Do(Jmp | Ret | Hlt, _) => std::mem::take(&mut reached),
        Line::Do(..) => reached,
    });
}

/// Drops a load of what ACC holds already. That is known along straight code, and at a label
/// that only one earlier jump leads to.
fn drop_known_loads(code: &mut Code) {
    /// A longer run of stores is a rarity, and would make the search slow.
    const MOST_COPIES: usize = 8;
    let mut uses = index_vec![0; code.labels.len()];
    for (line, _) in &code.lines {
        if let Line::Do(_, Argument::Label(label)) = line {
            uses[*label] += 1;
        }
    }
    let (mut held, mut at_jump, mut falls_in) = (vec![], FxHashMap::default(), true);
    code.lines.retain(|&(line, _)| {
        let (operation, argument) = match line {
            Line::Do(operation, argument) => (operation, argument),
            Line::Label(label) => {
                let is_only_way = uses[label] == 1 && !falls_in;
                held = at_jump.remove(&label).filter(|_| is_only_way).unwrap_or_default();
                falls_in = true;
                return true;
            }
        };
        falls_in = !matches!(operation, Jmp | Ret | Hlt);
        match (operation, argument) {
            (Ld, _) if held.contains(&argument) => return false,
            (Sub, Argument::Number(0)) | (St, _) => {}
            (Call, _) => held.clear(),
            (_, Argument::Label(label)) => _ = at_jump.insert(label, held.clone()),
            _ => held.clear(),
        }
        // A port, or a word behind a pointer, may differ from one load to the next.
        let is_steady =
            matches!(argument, Argument::Number(_) | Argument::Variable(_) | Argument::Stack(_));
        if matches!(operation, Ld | St) && is_steady && held.len() < MOST_COPIES {
            held.push(argument);
        }
        true
    });
}

fn combine_neighbours(code: &mut Code) {
    use Argument::{Label, Number, Stack, Variable};
    use Line::Do;
    let mut kept: Vec<(Line, _)> = vec![];
    for (line, origin) in std::mem::take(&mut code.lines) {
        let back = |n: usize| kept.len().checked_sub(n).map(|index| kept[index].0);
        match (back(2), back(1), line) {
            (_, Some(Do(Ld, Variable(_) | Number(_) | Stack(_))), Do(Ld, _)) => _ = kept.pop(),
            // A remainder never wraps, so its flags are those of ACC.
            (_, Some(Do(Rem, _)), Do(Sub, Number(0))) => continue,
            (_, Some(Do(Jmp, Label(a))), Line::Label(b)) if a == b => _ = kept.pop(),
            (Some(Do(test, Label(a))), Some(Do(Jmp, target)), Line::Label(b)) if a == b => {
                if let Some(opposite) = opposite(test) {
                    kept.pop();
                    kept.last_mut().expect("the test is there").0 = Do(opposite, target);
                }
            }
            _ => {}
        }
        kept.push((line, origin));
    }
    code.lines = kept;
}

fn opposite(test: Operation) -> Option<Operation> {
    let pairs = [(Je, Jne), (Jl, Jge), (Jg, Jle)].into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
    pairs.into_iter().find(|pair| pair.0 == test).map(|pair| pair.1)
}
