//! Which relaxation a solve uses.

use std::time::Duration;

use super::RelaxationKind;
use super::engine::Engine;
use crate::bounds::Run;
use crate::bounds::bigm::BigM;
use crate::bounds::environment::Environment;
use crate::enumerate::{Enumeration, estimate_size};
use crate::molecule::Molecule;
use crate::problem::{Goal, Problem};
use crate::{Error, Result};

/// A space of up to this many atoms is enumerated before any tables could be built.
const FEW_ATOMS: usize = 7;
const FEW_MOLECULES: f64 = 3e5;
/// No pattern brings this many molecules within reach of the enumerator.
const COUNTLESS: f64 = 1e10;

/// Fails only if the debug molecule was wrongly dropped.
pub(super) fn search(engine: &Engine, run: &Run) -> Result<()> {
    if let Some(molecule) = &engine.context.settings.debug_molecule {
        return follow(engine, run, molecule);
    }
    match engine.context.settings.relaxation {
        RelaxationKind::Auto => choose(engine, run),
        relaxation => _ = force(engine, run, relaxation),
    }
    Ok(())
}

/// Returns whether the proof is complete.
fn force(engine: &Engine, run: &Run, relaxation: RelaxationKind) -> bool {
    match relaxation {
        RelaxationKind::BigM => engine.run(&BigM::new(run)),
        RelaxationKind::Environment if let Some(environment) = tables(engine, run) => {
            engine.run(&environment)
        }
        _ => engine.run(&Enumeration::new(run)),
    }
}

fn tables<'a>(engine: &Engine, run: &'a Run<'a>) -> Option<Environment<'a>> {
    let environment = Environment::new(run);
    if let (None, Some(log)) = (&environment, &engine.context.settings.log) {
        log(
            "The environment tables would not fit in memory, so every molecule is evaluated. Fewer elements or bond orders make them smaller.",
        );
    }
    environment
}

/// Takes the environment relaxation where it should win. That is a guess, so it gets only a share
/// of the time. A lone thread or a part must not go by the clock, and keeps to its first choice.
fn choose(engine: &Engine, run: &Run) {
    let Problem { network, space, objective } = run.problem;
    // A rare pattern leaves few molecules, but the enumerator must still look for them.
    let molecules =
        if may_bound(run.problem) { estimate_size(&space.without_required()) } else { 0.0 };
    let environment = if molecules > FEW_MOLECULES { tables(engine, run) } else { None };
    let enumeration = Enumeration::new(run);
    if let Some(environment) = environment.filter(|environment| environment.cost() < molecules) {
        let threads = rayon::current_num_threads();
        // About a third of what the enumerator takes, for a network of middling width.
        let per_molecule = if network.convolutions.len() < 3 { 4e-8 } else { 3e-7 };
        let share = Duration::try_from_secs_f64(per_molecule * molecules / threads as f64);
        if threads == 1 || engine.context.settings.part.is_some() {
            if !matches!(objective.goal, Goal::Target(_)) || molecules > 1e9 {
                engine.run(&environment);
            }
        } else if space.has_substructure_rules() && molecules < COUNTLESS {
            take_turns(engine, &environment, &enumeration);
        } else {
            engine.attempt(&environment, share.unwrap_or(Duration::MAX));
        }
    }
    if !engine.context.stop.requested() {
        engine.run(&enumeration);
    }
}

/// Patterns can make either side far slower or faster, so each gets ever longer tries.
fn take_turns(engine: &Engine, environment: &Environment, enumeration: &Enumeration) {
    let mut turn = Duration::from_secs(1);
    while !(engine.attempt(environment, turn)
        || engine.attempt(enumeration, turn)
        || engine.context.stop.requested())
    {
        turn = turn.saturating_mul(4);
    }
}

/// The relaxation sees only a skeleton's degrees, whereas the enumerator labels just that graph.
fn may_bound(Problem { network, space, .. }: &Problem) -> bool {
    *space.atoms.end() > FEW_ATOMS && space.skeleton.is_none() && Environment::suits(network)
}

fn follow(engine: &Engine, run: &Run, molecule: &Molecule) -> Result<()> {
    let score = run.problem.score(molecule).expect("the settings were checked");
    let relaxation = engine.context.settings.relaxation;
    let wanted = matches!(relaxation, RelaxationKind::Auto | RelaxationKind::Environment);
    let culprit = if wanted && let Some(mut environment) = tables(engine, run) {
        environment.watch(molecule, score);
        let proven = engine.run(&environment);
        environment.culprit(proven).map(str::to_owned)
    } else {
        force(engine, run, if wanted { RelaxationKind::None } else { relaxation });
        let covered = engine.context.progress.bound().max(run.incumbents.cutoff());
        (score > covered + 1e-9 * score.abs() && !run.incumbents.holds(molecule))
            .then(|| format!("--relaxation {}", relaxation.name()))
    };
    culprit.map_or(Ok(()), |step| {
        Err(Error::Internal(format!("{} was wrongly dropped by {step}", molecule.smiles())))
    })
}
