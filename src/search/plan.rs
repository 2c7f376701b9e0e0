//! Which methods a solve uses, and for how long. Nothing here reads a clock or counts threads.

use super::{Method, RelaxationKind};
use crate::bounds::environment::EnvironmentRelaxation;
use crate::enumerate::estimate_size;
use crate::problem::{Goal, Problem};

/// A space of up to this many atoms is enumerated before any tables could be built.
const FEW_ATOMS: usize = 7;
/// So, most likely, is one of this many molecules.
const FEW_MOLECULES: f64 = 3e5;
/// With patterns and more atoms than this, most of the enumerator's time can go to dead ends, which
/// no count of molecules shows.
const DEAD_END_ATOMS: usize = 10;
/// A target lies among the molecules, so bounds prune little until the space is this large.
const MOLECULES_FOR_A_TARGET: f64 = 1e9;
/// In a small space, this is enough for a target that lies beyond every molecule.
const OPENING_FOR_A_TARGET: f64 = 0.2;
/// No pattern brings this many molecules within reach of the enumerator.
const COUNTLESS: f64 = 1e10;
/// The enumerator's seconds for one molecule, and if it is slow to evaluate.
const SECONDS_PER_MOLECULE: [f64; 2] = [1.3e-7, 1e-6];
/// Matching patterns makes each molecule this many times dearer.
const PATTERN_FACTOR: f64 = 2.0;
/// The enumerator's shortest turn, in seconds.
const SHORT_TURN: f64 = 0.05;
/// The shortest opening, on any number of threads: about what a small proof takes.
pub(super) const LEAST_OPENING: f64 = 0.016;
/// What the environment relaxation gets for each of the enumerator's seconds in a small space. It
/// keeps `auto` within 1.5 times the enumerator's time there.
const SMALL_SHARE: f64 = 0.3;
/// The enumerator's seconds from which a space is not small: without patterns, and with them.
const NOT_SMALL: [f64; 2] = [30.0, 1.5];

/// What the choice depends on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Facts {
    /// About how many molecules there are if no pattern is required.
    molecules: f64,
    atoms: usize,
    /// The network has three convolutions or more, or is not basic.
    is_slow: bool,
    /// Patterns can make the enumerator far slower for each molecule.
    has_patterns: bool,
    /// A required pattern can also make it far faster.
    requires_pattern: bool,
    has_target: bool,
    in_parts: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Plan {
    Only(Method),
    /// The environment relaxation if it costs less than this many molecules, or else enumeration.
    /// All parts of a problem must cut it alike, so they cannot take turns.
    Cheaper {
        molecules: f64,
    },
    Turns(Turns),
}

/// The environment relaxation and the enumerator alternate, for ever longer. Times are in seconds
/// of one core.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Turns {
    /// The environment relaxation passes its opening turn if it costs more than this many.
    pub molecules: f64,
    /// The environment relaxation's turn before the enumerator's first. It may be none at all.
    pub opening: f64,
    /// The enumerator's first turn.
    pub first: f64,
    /// Once a turn of the enumerator is this long, the other gets as much.
    pub not_small: f64,
    /// See [`is_swept_soon`].
    pub is_swept_soon: bool,
}

impl Plan {
    pub fn new(problem: &Problem, relaxation: RelaxationKind, in_parts: bool) -> Self {
        match relaxation {
            RelaxationKind::BigM => Self::Only(Method::BigM),
            RelaxationKind::Environment => Self::Only(Method::Environment),
            RelaxationKind::Auto if may_bound(problem) => Self::auto(Facts::of(problem, in_parts)),
            RelaxationKind::Auto | RelaxationKind::None => Self::Only(Method::Enumeration),
        }
    }

    fn auto(facts: Facts) -> Self {
        let Facts { molecules, .. } = facts;
        if molecules >= COUNTLESS {
            return Self::Only(Method::Environment);
        }
        if facts.in_parts {
            let few = if facts.has_target { MOLECULES_FOR_A_TARGET } else { FEW_MOLECULES };
            return if molecules > few {
                Self::Cheaper { molecules }
            } else {
                Self::Only(Method::Enumeration)
            };
        }
        let not_small = NOT_SMALL[usize::from(facts.has_patterns)];
        let mut seconds = facts.seconds_to_sweep();
        if facts.requires_pattern {
            seconds = seconds.min(SHORT_TURN);
        }
        let dead_ends = facts.has_patterns && facts.atoms > DEAD_END_ATOMS;
        let opens = dead_ends || molecules > FEW_MOLECULES;
        let mut opening = answer(seconds, not_small).max(LEAST_OPENING);
        if facts.has_target && seconds < NOT_SMALL[0] {
            opening = opening.min(OPENING_FOR_A_TARGET);
        }
        Self::Turns(Turns {
            molecules: if dead_ends { f64::INFINITY } else { molecules },
            opening: if opens { opening } else { 0.0 },
            first: (2.0 * seconds).max(SHORT_TURN),
            not_small,
            is_swept_soon: facts.is_swept_soon(),
        })
    }

    /// The method that starts, if its tables fit.
    pub fn first_method(self) -> Method {
        match self {
            Self::Only(method) => method,
            Self::Turns(Turns { opening: 0.0, .. }) => Method::Enumeration,
            Self::Turns(_) | Self::Cheaper { .. } => Method::Environment,
        }
    }
}

impl Turns {
    /// After the opening: the enumerator's turn and then the other's, without end.
    pub fn rounds(self) -> impl Iterator<Item = [f64; 2]> {
        let turns = std::iter::successors(Some(self.first), |turn| Some(2.0 * turn));
        turns.map(move |turn| [turn, answer(turn, self.not_small)])
    }
}

/// The environment relaxation's turn for one of the enumerator.
fn answer(seconds: f64, not_small: f64) -> f64 {
    if seconds < not_small { SMALL_SHARE * seconds } else { seconds }
}

/// Whether the enumerator can be trusted to evaluate every molecule within seconds.
pub(super) fn is_swept_soon(problem: &Problem) -> bool {
    Facts::of(problem, false).is_swept_soon()
}

/// The relaxation sees only a skeleton's degrees, whereas the enumerator labels just that graph.
fn may_bound(problem: &Problem) -> bool {
    *problem.space.atoms.end() > FEW_ATOMS
        && problem.space.skeleton.is_none()
        && EnvironmentRelaxation::suits(problem)
}

impl Facts {
    fn of(Problem { network, space, objective }: &Problem, in_parts: bool) -> Self {
        Self {
            // A rare pattern leaves few molecules, but the enumerator must still look for them.
            molecules: estimate_size(&space.without_required()),
            atoms: *space.atoms.end(),
            is_slow: network.convolutions.len() > 2 || !network.is_basic(),
            has_patterns: space.has_substructure_rules(),
            requires_pattern: !space.required.is_empty(),
            has_target: matches!(objective.goal, Goal::Target(_)),
            in_parts,
        }
    }

    fn seconds_to_sweep(self) -> f64 {
        let factor = if self.has_patterns { PATTERN_FACTOR } else { 1.0 };
        self.molecules * SECONDS_PER_MOLECULE[usize::from(self.is_slow)] * factor
    }

    fn is_swept_soon(self) -> bool {
        !self.has_patterns && self.seconds_to_sweep() < NOT_SMALL[0]
    }
}

#[cfg(test)]
mod tests {
    use super::Method::{BigM, Enumeration, Environment};
    use super::*;
    use crate::molecule::Molecule;
    use crate::network::Network;
    use crate::problem::Objective;
    use crate::space::{Space, SpaceBuilder};

    fn plain(molecules: f64) -> Facts {
        Facts {
            molecules,
            atoms: 10,
            is_slow: false,
            has_patterns: false,
            requires_pattern: false,
            has_target: false,
            in_parts: false,
        }
    }

    fn requiring(molecules: f64) -> Facts {
        Facts { has_patterns: true, requires_pattern: true, ..plain(molecules) }
    }

    /// The first turns, the environment relaxation's first.
    fn turns(facts: Facts) -> Vec<f64> {
        let Plan::Turns(turns) = Plan::auto(facts) else { panic!("no turns for {facts:?}") };
        [turns.opening].into_iter().chain(turns.rounds().take(8).flatten()).collect()
    }

    #[test]
    fn the_request_and_the_space_decide_the_method() {
        let network = Network::bundled();
        let atoms = |atoms| Space::builder(&network).atoms(atoms..=atoms);
        let plan = |space: SpaceBuilder, relaxation| {
            let objective = Objective::new(Goal::Maximize);
            let problem = Problem::new(network.clone(), space.build().unwrap(), objective);
            Plan::new(&problem.unwrap(), relaxation, false)
        };
        let chain = Molecule::from_smiles(&"C".repeat(30)).unwrap();
        for (space, relaxation, method) in [
            (atoms(30), RelaxationKind::None, Enumeration),
            (atoms(30), RelaxationKind::BigM, BigM),
            (atoms(3), RelaxationKind::Environment, Environment),
            (atoms(7).any_rings(), RelaxationKind::Auto, Enumeration),
            (atoms(30), RelaxationKind::Auto, Environment),
            (atoms(30).skeleton(&chain), RelaxationKind::Auto, Enumeration),
        ] {
            assert_eq!(plan(space, relaxation), Plan::Only(method));
        }
    }

    #[test]
    fn parts_and_countless_spaces_keep_to_one_method() {
        let part = |molecules, has_target| Facts { in_parts: true, has_target, ..plain(molecules) };
        for (facts, plan) in [
            (part(1e5, false), Plan::Only(Enumeration)),
            (part(1e7, false), Plan::Cheaper { molecules: 1e7 }),
            (part(1e7, true), Plan::Only(Enumeration)),
            (part(5e9, true), Plan::Cheaper { molecules: 5e9 }),
            (part(1e12, true), Plan::Only(Environment)),
            (plain(1e12), Plan::Only(Environment)),
            (requiring(1e12), Plan::Only(Environment)),
        ] {
            assert_eq!(Plan::auto(facts), plan, "{facts:?}");
        }
    }

    #[test]
    fn other_spaces_take_turns() {
        for (facts, expected) in [
            (plain(1e4), [0.0, 0.05, 0.015, 0.1]),
            (plain(1e7), [0.39, 2.6, 0.78, 5.2]),
            (Facts { is_slow: true, ..plain(1e7) }, [3.0, 20.0, 6.0, 40.0]),
            (Facts { has_patterns: true, ..plain(5e6) }, [0.39, 2.6, 2.6, 5.2]),
            (Facts { has_target: true, ..plain(1e7) }, [0.2, 2.6, 0.78, 5.2]),
            (plain(1e9), [130.0, 260.0, 260.0, 520.0]),
            (requiring(1e9), [0.016, 0.1, 0.03, 0.2]),
            (Facts { has_patterns: true, atoms: 13, ..plain(200.0) }, [0.016, 0.05, 0.015, 0.1]),
        ] {
            let turns = turns(facts);
            let agree = turns.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
            assert!(agree, "{facts:?}: {turns:?}");
        }
    }

    #[test]
    fn only_a_small_space_without_patterns_is_swept_soon() {
        let slow = Facts { is_slow: true, ..plain(1e8) };
        let swept = [plain(1e8), slow, plain(1e9), requiring(1e3)].map(Facts::is_swept_soon);
        assert_eq!(swept, [true, false, false, false]);
    }

    #[test]
    fn a_small_space_costs_little_more_than_enumeration_wherever_that_ends() {
        for facts in [plain(1e3), plain(2e5), requiring(1e6), requiring(1e9)] {
            let turns = turns(facts);
            let (mut lost, mut enumerated) = (0.0, 0.0);
            for round in turns.chunks_exact(2).take_while(|round| round[1] < NOT_SMALL[1]) {
                lost += round[0];
                assert!(lost <= 0.5 * enumerated + 0.02, "{facts:?}: {turns:?}");
                enumerated += round[1];
            }
        }
    }
}
