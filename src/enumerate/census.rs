//! Counting and listing the molecules of a space.

use std::fmt;
use std::ops::ControlFlow::{self, Break, Continue};

use rayon::prelude::*;

use super::generator::{Generator, Workspace};
use super::region::{Region, SWEEP};
use super::visitor::{Labelled, Visitor};
use crate::molecule::Molecule;
use crate::problem::Stop;
use crate::space::Space;

/// About the most molecules that a listing holds at a time.
const BATCH: f64 = 1e4;

impl Space {
    /// The number of molecules, found by visiting each. Stereoisomers do not count separately.
    /// Kekulé forms do in the free space, but not in known chemistry.
    pub fn count(&self) -> u64 {
        self.count_unless(&|| false).expect("nothing cancels it")
    }

    /// [`Self::count`], or `None` once `cancelled` returns true. Any thread may ask it, and often.
    pub fn count_unless(&self, cancelled: &(impl Fn() -> bool + Sync)) -> Option<u64> {
        let generator = Generator::new(self);
        let workspaces =
            Vec::from_iter((0..rayon::current_num_threads()).map(|_| Default::default()));
        Counter { generator, workspaces, cancelled }.count(&Region::EVERYTHING)
    }

    /// The molecules that [`Self::count`] counts, made as they are asked for, always in one order.
    pub fn molecules(&self) -> Molecules {
        Molecules {
            generator: Generator::new(self),
            workspace: Workspace::default(),
            regions: vec![Region::EVERYTHING],
            ready: Vec::new().into_iter(),
        }
    }
}

struct Counter<'a, C> {
    generator: Generator,
    /// One for each thread, so that its tables stay warm.
    workspaces: Vec<std::sync::Mutex<Workspace>>,
    cancelled: &'a C,
}

impl<C: Fn() -> bool + Sync> Counter<'_, C> {
    fn count(&self, region: &Region) -> Option<u64> {
        let own =
            &self.workspaces[rayon::current_thread_index().unwrap_or(0) % self.workspaces.len()];
        let mut workspace = own.lock().expect("no thread panics while it counts");
        if (self.cancelled)() {
            return None;
        }
        if let Some(parts) = region.split_if_over(SWEEP, &self.generator, &mut workspace) {
            drop(workspace);
            return parts.par_iter().map(|part| self.count(part)).sum();
        }
        let mut members = Members::new(self.generator.space(), self.cancelled, false);
        region.sweep(&self.generator, &mut workspace, &mut members).continue_value()?;
        Some(members.count)
    }
}

/// The molecules of a space. See [`Space::molecules`].
pub struct Molecules {
    generator: Generator,
    workspace: Workspace,
    /// What is left, the next one last.
    regions: Vec<Region>,
    ready: std::vec::IntoIter<Molecule>,
}

impl Molecules {
    /// The next molecules, of which there is at least one. `None` at the end, or once `cancelled`
    /// returns true. A later call goes on from there, and loses nothing.
    pub fn next_batch(&mut self, cancelled: &impl Fn() -> bool) -> Option<Vec<Molecule>> {
        let Self { generator, workspace, regions, ready } = self;
        let mut batch = Vec::from_iter(ready);
        while batch.is_empty() && !cancelled() {
            let region = regions.pop()?;
            if let Some(parts) = region.split_if_over(BATCH, generator, workspace) {
                regions.extend(parts.into_iter().rev());
                continue;
            }
            let mut members = Members::new(generator.space(), cancelled, true);
            match region.sweep(generator, workspace, &mut members) {
                Continue(()) => batch = members.listed.unwrap_or_default(),
                Break(()) => regions.push(region),
            }
        }
        Some(batch).filter(|batch| !batch.is_empty())
    }
}

impl Iterator for Molecules {
    type Item = Molecule;

    fn next(&mut self) -> Option<Molecule> {
        if self.ready.len() == 0 {
            self.ready = self.next_batch(&|| false)?.into_iter();
        }
        self.ready.next()
    }
}

impl fmt::Debug for Molecules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Molecules({})", self.generator.space())
    }
}

/// Counts the molecules of a sweep that are in the space, and perhaps lists them.
struct Members<'a, C> {
    space: &'a Space,
    cancelled: &'a C,
    count: u64,
    listed: Option<Vec<Molecule>>,
}

impl<'a, C> Members<'a, C> {
    fn new(space: &'a Space, cancelled: &'a C, lists: bool) -> Self {
        Self { space, cancelled, count: 0, listed: lists.then(Vec::new) }
    }
}

impl<C: Fn() -> bool> Visitor for Members<'_, C> {
    fn proceed(&mut self) -> ControlFlow<()> {
        if (self.cancelled)() { Break(()) } else { Continue(()) }
    }

    #[inline(always)]
    fn visit(&mut self, labelling: &impl Labelled) -> ControlFlow<()> {
        let Some(is_member) = is_member(self.space, labelling, self.cancelled) else {
            return Break(());
        };
        self.count += u64::from(is_member);
        if let Some(listed) = self.listed.as_mut().filter(|_| is_member) {
            listed.push(labelling.molecule());
        }
        Continue(())
    }
}

/// Only patterns need a whole molecule. `None` if matching one was given up.
#[inline(always)]
fn is_member(space: &Space, labelling: &impl Labelled, give_up: &dyn Fn() -> bool) -> Option<bool> {
    Some(
        labelling.is_representative()
            && (!space.has_patterns() || space.matches_patterns(&labelling.molecule(), give_up)?),
    )
}

/// True only if the space has no molecule. Gives up after about a second, or when stopped.
pub(crate) fn is_empty(space: &Space, stop: &Stop) -> bool {
    struct FirstMember<'a> {
        space: &'a Space,
        stop: &'a Stop,
        patience: usize,
    }

    impl Visitor for FirstMember<'_> {
        fn proceed(&mut self) -> ControlFlow<()> {
            self.patience = self.patience.saturating_sub(1);
            if self.patience == 0 || self.stop.requested() { Break(()) } else { Continue(()) }
        }

        fn visit(&mut self, labelling: &impl Labelled) -> ControlFlow<()> {
            match is_member(self.space, labelling, &|| true) {
                Some(false) => self.proceed(),
                _ => Break(()),
            }
        }
    }

    // A step in known chemistry may be a whole skeleton's tables.
    let patience = if space.is_known() { 50_000 } else { 1_000_000 };
    let mut search = FirstMember { space, stop, patience };
    Region::EVERYTHING
        .sweep(&Generator::new(space), &mut Workspace::default(), &mut search)
        .is_continue()
}

/// Each molecule of the space once.
#[cfg(test)]
pub(crate) fn all_molecules(space: &Space) -> Vec<Molecule> {
    let mut members = Members::new(space, &|| false, true);
    let _ =
        Region::EVERYTHING.sweep(&Generator::new(space), &mut Workspace::default(), &mut members);
    members.listed.unwrap_or_default()
}
