//! Which constraints are to blame for an empty space.

use super::Space;
use super::constraint::Constraint;

impl Space {
    /// For an empty space, flags that together leave nothing. Each is dropped in turn, and stays
    /// dropped if `is_empty` proves that the rest still leave nothing.
    pub(crate) fn conflict(&self, mut is_empty: impl FnMut(&Space) -> bool) -> Vec<String> {
        let mut kept = self.constraints.clone();
        for index in (0..kept.len()).rev() {
            // Without its catalogue it is another kind of space, and not always a larger one.
            if matches!(kept[index], Constraint::Known(_)) {
                continue;
            }
            let mut rest = kept.clone();
            // Without a size, a space is too large to search.
            let may_search = !matches!(rest.remove(index), Constraint::Atoms(_));
            let relaxed = Self::stated(rest, &self.known_elements, self.seen.clone());
            if relaxed
                .is_ok_and(|space| space.is_plainly_empty() || (may_search && is_empty(&space)))
            {
                kept.remove(index);
            }
        }
        kept.iter().map(Constraint::to_string).collect()
    }
}
