//! The quickest exact way to score the molecules of a problem.

use super::evaluator::{Estimate, Evaluator, Schedule};
use super::visitor::Labelled;
use crate::molecule::{Molecule, TypedGraph};
use crate::network::Memo;
use crate::problem::Problem;
use crate::simd::Line;

pub(crate) enum Scorer<'a, L: Line> {
    Vectorised(Box<Evaluator<'a, L>>),
    /// For hydrogens as nodes.
    Remembering(&'a Problem, Memo),
}

impl<'a, L: Line> Scorer<'a, L> {
    pub fn new(problem: &'a Problem, table_bytes: usize) -> Self {
        if Evaluator::<L>::suits(&problem.network) {
            Self::Vectorised(Box::new(Evaluator::new(problem, table_bytes)))
        } else {
            Self::Remembering(problem, Memo::new(&problem.network, table_bytes))
        }
    }

    /// Scores a connected molecule with legal valences, no larger than the space allows.
    pub fn molecule(&mut self, molecule: &Molecule) -> Estimate {
        match self {
            Self::Vectorised(evaluator) => evaluator.molecule(molecule),
            Self::Remembering(problem, memo) => {
                remembered(problem, memo, &molecule.perceive().into_graph())
            }
        }
    }

    /// With a schedule, the labelling must be the one after the last that was scored.
    #[inline(always)]
    pub(super) fn labelling(
        &mut self,
        it: &impl Labelled,
        schedule: Option<&Schedule>,
    ) -> Estimate {
        match (self, schedule) {
            (Self::Remembering(problem, memo), _) => remembered(problem, memo, &it.typed_graph()),
            (Self::Vectorised(evaluator), _) if evaluator.must_perceive => {
                evaluator.molecule(&it.molecule())
            }
            (Self::Vectorised(evaluator), _) if evaluator.reads_bonds => {
                evaluator.with_bonds(&it.typed_graph().arms(), it.types())
            }
            (Self::Vectorised(evaluator), Some(schedule)) => evaluator.update(
                it.graph(),
                it.types(),
                schedule,
                it.first_changed()..it.steps().len(),
            ),
            (Self::Vectorised(evaluator), None) => evaluator.afresh(it.graph(), it.types()),
        }
    }

    /// A guess at the time for one molecule of a sweep.
    pub(super) fn nanoseconds(&self) -> usize {
        match self {
            Self::Vectorised(evaluator) => {
                let perceiving = if evaluator.must_perceive { 3000 } else { 0 };
                let bonds = if evaluator.reads_bonds { 800 } else { 0 };
                perceiving + bonds + if evaluator.lookups() < 2 { 120 } else { 1000 }
            }
            Self::Remembering(problem, _) => 3000 * (1 + problem.network.convolutions.len()),
        }
    }
}

fn remembered(problem: &Problem, memo: &mut Memo, graph: &TypedGraph) -> Estimate {
    let values = memo.values(&problem.network, graph);
    values.map_or(Estimate::UNDESCRIBED, |values| Estimate::of(problem, |index| values[index], 0.0))
}
