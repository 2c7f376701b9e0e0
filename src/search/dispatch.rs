//! Which relaxation a solve uses.

use super::RelaxationKind;
use super::engine::Engine;
use crate::bounds::Run;
use crate::bounds::bigm::BigM;
use crate::bounds::environment::Environment;
use crate::enumerate::Enumeration;

pub(super) fn search(engine: &Engine, run: &Run, relaxation: RelaxationKind) {
    match relaxation {
        RelaxationKind::BigM => engine.run(&BigM::new(run)),
        RelaxationKind::Environment if let Some(environment) = Environment::new(run) => engine.run(&environment),
RelaxationKind::Auto | RelaxationKind::Environment | RelaxationKind::None => {
            engine.run(&Enumeration::new(run))
        }
    };
}
