//! Orders blocks so that as many jumps as possible become falling through.
//!
//! Each block may fall into one other, and no chain may close. That is a path cover of the control
//! flow graph: a greedy start, improved by short runs of exchanges.

use crate::back::lir::BlockId;
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

/// The blocks that a block could fall into, each with the bytes that this saves.
pub type Falls = SmallVec<[(BlockId, i32); 2]>;

const JUMP_BYTES: i32 = 2;
const LONGEST_EXCHANGE: u32 = 4;

struct Cover<'a> {
    falls: &'a IndexVec<BlockId, Falls>,
    next: IndexVec<BlockId, Option<(BlockId, i32)>>,
    previous: IndexVec<BlockId, Option<BlockId>>,
}

/// The chains of blocks, in the order of their first blocks.
pub fn chains(falls: &IndexVec<BlockId, Falls>) -> Vec<Vec<BlockId>> {
    let mut cover = Cover {
        falls,
        next: index_vec![None; falls.len()],
        previous: index_vec![None; falls.len()],
    };
    // A jump that costs more than its bytes is a hot one, and those go first.
    let mut order: Vec<_> = falls.indices().collect();
    order.sort_by_key(|&id| {
        falls[id].iter().map(|fall| -fall.1.max(JUMP_BYTES)).min().unwrap_or(-JUMP_BYTES)
    });
    for depth in [0, LONGEST_EXCHANGE] {
        for &id in &order {
            if cover.next[id].is_none() {
                cover.link_with_gain(id, 0, depth);
            }
        }
    }
    let heads = falls.indices().filter(|&id| cover.previous[id].is_none());
    heads.map(|head| cover.chain_from(head).collect()).collect()
}

impl Cover<'_> {
    fn chain_from(&self, start: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(Some(start), |&id| self.next[id].map(|link| link.0))
    }

    fn link(&mut self, from: BlockId, link: (BlockId, i32)) {
        (self.next[from], self.previous[link.0]) = (Some(link), Some(from));
    }

    fn unlink(&mut self, from: BlockId) -> (BlockId, i32) {
        let link = self.next[from].take().expect("it was linked");
        self.previous[link.0] = None;
        link
    }

    /// Links a block that falls nowhere, if that gains more than `loss`. It may undo the links of
    /// `depth` others. If it fails it changes nothing.
    fn link_with_gain(&mut self, from: BlockId, loss: i32, depth: u32) -> bool {
        let falls = self.falls;
        falls[from].iter().any(|&(target, gain)| {
            let closes_chain = self.chain_from(target).any(|id| id == from);
            let in_the_way: SmallVec<[_; 4]> = match (self.previous[target], closes_chain) {
                (None, false) => SmallVec::new(),
                _ if depth == 0 => return false,
                (Some(rival), false) => [rival].into_iter().collect(),
                (None, true) => self.chain_from(target).take_while(|&id| id != from).collect(),
                (Some(_), true) => return self.turn_loop(from, (target, gain), loss, depth),
            };
            if !closes_chain && in_the_way.is_empty() {
                if gain > loss {
                    self.link(from, (target, gain));
                }
                return gain > loss;
            }
            in_the_way
                .into_iter()
                .any(|other| self.displace(other, from, (target, gain), loss, depth))
        })
    }

    /// Takes away the link of `other` to make this one, and then looks after `other`.
    fn displace(
        &mut self,
        other: BlockId,
        from: BlockId,
        link: (BlockId, i32),
        loss: i32,
        depth: u32,
    ) -> bool {
        let old = self.unlink(other);
        self.link(from, link);
        let loss = loss + old.1 - link.1;
        let gains = self.link_with_gain(other, loss, depth - 1) || loss < 0;
        if !gains {
            self.unlink(from);
            self.link(other, old);
        }
        gains
    }

    /// A loop's end can fall into its head only if the way in stops doing so.
    fn turn_loop(&mut self, from: BlockId, link: (BlockId, i32), loss: i32, depth: u32) -> bool {
        let Some(way_in) = self.previous[link.0] else { return false };
        let old = self.unlink(way_in);
        let inside: Vec<_> = self.chain_from(link.0).take_while(|&id| id != from).collect();
        let gains = inside
            .into_iter()
            .any(|other| self.displace(other, from, link, loss + old.1, depth.min(2)));
        if !gains {
            self.link(way_in, old);
        }
        gains
    }
}
