//! Compares two texts line by line.

use imara_diff::{Algorithm, Diff, InternedInput};

/// One line of a comparison, with its index in the text that it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Removed(usize),
    Added(usize),
    /// In the new text.
    Kept(usize),
}

/// The changed lines in groups, each with up to `context` unchanged lines on either side.
pub fn changes(old: &[&str], new: &[&str], context: usize) -> Vec<Vec<Change>> {
    let mut input = InternedInput::default();
    input.update_before(old.iter().copied());
    input.update_after(new.iter().copied());
    let mut diff = Diff::compute(Algorithm::Myers, &input);
    diff.postprocess_lines(&input);
    let (mut groups, mut shown) = (Vec::<Vec<Change>>::new(), 0);
    let mut hunks = diff.hunks().peekable();
    while let Some(hunk) = hunks.next() {
        let (start, end) = (hunk.after.start as usize, hunk.after.end as usize);
        let lead = start.saturating_sub(context).max(shown);
        if lead > shown || groups.is_empty() {
            groups.push(vec![]);
        }
        shown =
            (end + context).min(hunks.peek().map_or(new.len(), |next| next.after.start as usize));
        let group = groups.last_mut().expect("one was just made");
        group.extend((lead..start).map(Change::Kept));
        group.extend(hunk.before.map(|index| Change::Removed(index as usize)));
        group.extend((start..end).map(Change::Added).chain((end..shown).map(Change::Kept)));
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::{Change::*, changes};

    #[test]
    fn near_changes_share_their_context() {
        let [old, new] = ["a b c d e f g h i", "a B c e f g h I"]
            .map(|text| text.split(' ').collect::<Vec<_>>());
        let near = vec![Kept(0), Removed(1), Added(1), Kept(2), Removed(3), Kept(3)];
        assert_eq!(changes(&old, &new, 1), [near, vec![Kept(6), Removed(8), Added(7)]]);
        assert!(changes(&old, &old, 1).is_empty());
    }
}
