//! Block frequencies from branch probabilities, on any flow graph.
//!
//! A loop that comes back to its header with probability p runs it 1 / (1 - p) times. Inner loops
//! are solved first, and then one sweep in reverse postorder carries the counts forward. See Wu and
//! Larus, *Static Branch Frequency and Program Profile Analysis*.

use index_vec::{Idx, IndexVec, index_vec};
use smallvec::SmallVec;

/// How often something is expected to happen in one run of the program.
pub type Frequency = f32;
pub type Probability = f32;
/// Where control goes from a node.
pub type Ways<I> = SmallVec<[(I, Probability); 2]>;

/// An endless loop counts as this many rounds.
const MOST_ROUNDS: Frequency = 300.0;
/// Keeps sums of frequencies finite, however deep loops nest.
pub const HOTTEST: Frequency = 1e15;
/// A loop over more nodes than this is not solved, which keeps the time linear.
const LONGEST_LOOP: usize = 1000;
/// The rounds of a loop of which nothing is known.
pub const USUAL_ROUNDS: Frequency = 10.0;

/// Takes how often each node is entered from outside, and gives how often each runs.
pub fn frequencies<I: Idx>(
    ways: &IndexVec<I, Ways<I>>,
    entered: &IndexVec<I, Frequency>,
) -> IndexVec<I, Frequency> {
    let order = reverse_postorder(ways, entered);
    let mut rank: IndexVec<I, usize> = index_vec![0; ways.len()];
    order.iter().enumerate().for_each(|(position, &node)| rank[node] = position);
    let ways_from = |at: usize| ways[order[at]].iter().map(|&(to, odds)| (rank[to], odds));
    let mut last_latch = vec![None; order.len()];
    for at in 0..order.len() {
        ways_from(at).filter(|way| way.0 <= at).for_each(|way| last_latch[way.0] = Some(at));
    }
    let mut rounds = vec![1.0; order.len()];
    // Carries the counts of the nodes from `first` on, and gives what comes back to that one.
    let sweep = |first: usize, counts: &mut [Frequency], rounds: &[Frequency]| {
        let mut returning = 0.0;
        for at in first..first + counts.len() {
            let count = (counts[at - first] * rounds[at]).min(HOTTEST);
            counts[at - first] = count;
            for (to, odds) in ways_from(at) {
                if to == first {
                    returning += count * odds;
                } else if to > at && to < first + counts.len() {
                    counts[to - first] += count * odds;
                }
            }
        }
        returning
    };
    for header in (0..order.len()).rev() {
        rounds[header] = match last_latch[header] {
            None => 1.0,
            Some(last) if last - header > LONGEST_LOOP => USUAL_ROUNDS,
            Some(last) => {
                let mut counts = vec![0.0; last + 1 - header];
                counts[0] = 1.0;
                1.0 / (1.0 - sweep(header, &mut counts, &rounds)).max(1.0 / MOST_ROUNDS)
            }
        };
    }
    let mut counts: Vec<_> = order.iter().map(|&node| entered[node]).collect();
    sweep(0, &mut counts, &rounds);
    let mut runs = index_vec![0.0; ways.len()];
    order.iter().zip(counts).for_each(|(&node, count)| runs[node] = count);
    runs
}

fn reverse_postorder<I: Idx>(
    ways: &IndexVec<I, Ways<I>>,
    entered: &IndexVec<I, Frequency>,
) -> Vec<I> {
    let (mut order, mut seen): (_, IndexVec<I, _>) = (vec![], index_vec![false; ways.len()]);
    for root in entered.indices().filter(|&root| entered[root] > 0.0) {
        let is_new = !std::mem::replace(&mut seen[root], true);
        let mut path = Vec::from_iter(is_new.then_some((root, 0)));
        while let Some((node, taken)) = path.pop() {
            let Some(&(next, _)) = ways[node].get(taken) else {
                order.push(node);
                continue;
            };
            path.push((node, taken + 1));
            if !std::mem::replace(&mut seen[next], true) {
                path.push((next, 0));
            }
        }
    }
    order.reverse();
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::origin::Point as Node;

    #[test]
    fn nested_loops_multiply_and_what_enters_leaves() {
        let ways: [&[(usize, Probability)]; 5] =
            [&[(1, 1.0)], &[(2, 0.75), (4, 0.25)], &[(2, 0.5), (3, 0.5)], &[(1, 1.0)], &[]];
        let ways = ways.map(|ways| ways.iter().map(|&(to, odds)| (Node::new(to), odds)).collect());
        let runs = frequencies(&ways.into_iter().collect(), &index_vec![1.0, 0.0, 0.0, 0.0, 0.0]);
        assert_eq!(runs.raw, [1.0, 4.0, 6.0, 3.0, 1.0]);
    }
}
