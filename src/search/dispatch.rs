//! Carries out a plan.

use std::cell::{Cell, OnceCell};

use super::engine::{Engine, Search};
use super::plan::{LEAST_OPENING, Plan, Turns, is_swept_soon};
use super::{Event, Method, RelaxationKind};
use crate::bounds::bigm::BigM;
use crate::bounds::environment::EnvironmentRelaxation;
use crate::bounds::{Relaxation, Run};
use crate::enumerate::{Enumeration, estimate_size};
use crate::molecule::Molecule;
use crate::{Error, Result};

/// Returns the method that gave the final bound. Fails only if the debug molecule was wrongly
/// dropped.
pub(super) fn search(engine: &Engine, run: &Run) -> Result<Method> {
    let settings = engine.context.settings;
    let dispatcher = Dispatcher { engine, run };
    if let Some(molecule) = &settings.debug_molecule {
        return dispatcher.follow(molecule);
    }
    let plan = Plan::new(run.problem, settings.relaxation, settings.part.is_some());
    Ok(if engine.is_over() { plan.first_method() } else { dispatcher.carry_out(plan) })
}

pub(super) struct Dispatcher<'a> {
    pub engine: &'a Engine<'a>,
    pub run: &'a Run<'a>,
}

/// What came of building the environment relaxation's tables.
enum Tables<'a> {
    Built(Box<EnvironmentRelaxation<'a>>),
    TooLarge,
    Stopped,
}

impl<'a> Dispatcher<'a> {
    pub fn carry_out(&self, plan: Plan) -> Method {
        match plan {
            Plan::Only(Method::BigM) => self.only(Method::BigM, &BigM::new(self.run)),
            Plan::Only(Method::Enumeration) => self.enumerate(),
            Plan::Only(Method::Environment) => self.bound_if(|_| true),
            Plan::Cheaper { molecules } => self.bound_if(|tables| tables.cost() < molecules),
            Plan::Turns(turns) => self.take_turns(turns),
        }
    }

    fn only(&self, method: Method, relaxation: &impl Relaxation) -> Method {
        self.engine.context.emit(Event::Method(method));
        self.engine.run(relaxation);
        method
    }

    fn enumerate(&self) -> Method {
        let prunes = self.engine.context.settings.relaxation != RelaxationKind::None
            && Enumeration::is_worth_pruning(self.run.problem);
        if !prunes && self.run.pace.has_early_share() && is_swept_soon(self.run.problem) {
            self.run.pace.waive_early_share();
        }
        let enumeration = Enumeration::new(self.run);
        self.only(Method::Enumeration, &if prunes { enumeration.pruning() } else { enumeration })
    }

    fn bound_if(&self, worthwhile: impl Fn(&EnvironmentRelaxation) -> bool) -> Method {
        match self.tables() {
            Tables::Built(tables) if worthwhile(&tables) => {
                self.only(Method::Environment, &*tables)
            }
            Tables::Built(_) | Tables::TooLarge => self.enumerate(),
            Tables::Stopped => Method::Environment,
        }
    }

    fn tables(&self) -> Tables<'a> {
        match EnvironmentRelaxation::new(self.run, || estimate_size(&self.run.problem.space)) {
            Some(environment) => Tables::Built(Box::new(environment)),
            None if self.run.stop.requested() => Tables::Stopped,
            None => {
                let remedy = if self.run.problem.space.is_known() {
                    "Fewer elements or a higher --known-count"
                } else {
                    "Fewer elements or bond orders"
                };
                self.engine.context.note(&format!(
                    "The environment tables would not fit in memory, so every molecule is \
                         evaluated. {remedy} make them smaller."
                ));
                Tables::TooLarge
            }
        }
    }

    /// Each method keeps its open nodes from one turn to the next.
    fn take_turns(&self, turns: Turns) -> Method {
        let (tables, enumeration) = (OnceCell::new(), Enumeration::new(self.run));
        let (mut bounding, mut enumerating) = (None, None);
        let mut bound = |most_cost: f64| {
            if tables.get().is_none() {
                match self.tables() {
                    Tables::Stopped => return,
                    outcome => _ = tables.set(outcome),
                }
            }
            if let Some(Tables::Built(environment)) = tables.get()
                && environment.cost() <= most_cost
            {
                self.resume(Method::Environment, &**environment, &mut bounding);
            }
        };
        // A resumed run skips the turns that it has had.
        let had = Cell::new(self.engine.context.journal.map_or(0.0, |it| it.seconds_before));
        let left_of = |seconds: f64| seconds - had.replace((had.get() - seconds).max(0.0));
        let threads = rayon::current_num_threads() as f64;
        let opening = (turns.opening / threads).max(turns.opening.min(LEAST_OPENING));
        self.turn(left_of(opening), || bound(turns.molecules));
        if turns.is_swept_soon {
            self.run.pace.waive_early_share();
        }
        for [to_enumerate, to_bound] in turns.rounds().take_while(|_| !self.engine.is_over()) {
            let enumerate = || self.resume(Method::Enumeration, &enumeration, &mut enumerating);
            self.turn(left_of(to_enumerate / threads), enumerate);
            self.turn(left_of(to_bound / threads), || bound(f64::INFINITY));
        }
        let by_environment = bounding.map(|search| self.engine.close(search));
        let by_enumeration = enumerating.map(|search| self.engine.close(search));
        match (by_environment, by_enumeration) {
            (None, None) => Plan::Turns(turns).first_method(),
            (Some(bound), other) if other.is_none_or(|other| bound <= other) => Method::Environment,
            _ => Method::Enumeration,
        }
    }

    fn turn(&self, seconds: f64, work: impl FnOnce()) {
        if seconds > 0.0 && !self.engine.is_over() {
            self.run.pace.turn(seconds, self.run.stop, work);
        }
    }

    fn resume<'r, R: Relaxation>(
        &self,
        method: Method,
        relaxation: &'r R,
        search: &mut Option<Search<'r, R>>,
    ) {
        self.engine.context.emit(Event::Method(method));
        self.engine.advance(search.get_or_insert_with(|| self.engine.begin(relaxation)));
    }

    /// Searches while checking that no step drops the molecule.
    fn follow(&self, molecule: &Molecule) -> Result<Method> {
        let Self { engine, run } = self;
        let score = run.problem.score(molecule).expect("the settings were checked");
        let relaxation = engine.context.settings.relaxation;
        let wanted = matches!(relaxation, RelaxationKind::Auto | RelaxationKind::Environment);
        let (method, culprit) = if wanted && let Tables::Built(mut environment) = self.tables() {
            environment.watch(molecule, score);
            let method = self.only(Method::Environment, &*environment);
            (method, environment.culprit(engine.is_proven()).map(str::to_owned))
        } else {
            let method = match relaxation {
                RelaxationKind::BigM => self.only(Method::BigM, &BigM::new(run)),
                _ => self.enumerate(),
            };
            let covered = engine.context.unexplored().max(run.incumbents.cutoff());
            let lost = score > covered + 1e-9 * score.abs() && !run.incumbents.holds(molecule);
            (method, lost.then(|| format!("the method `{method}`")))
        };
        culprit.map_or(Ok(method), |step| {
            Err(Error::Internal(format!("{} was wrongly dropped by {step}", molecule.smiles())))
        })
    }
}
