//! The formulations as models for other solvers.

use std::fmt;
use std::path::Path;
use std::sync::atomic::AtomicU64;

use super::formulation::Formulation;
use super::neurons::Encoder;
use super::partial::{Partial, Rules};
use super::{Perturbation, symmetry};
use crate::lp::{FileFormat, Guard, LpEngine, Model, ModelFile};
use crate::molecule::Molecule;
use crate::network::{Aggregation, Network};
use crate::problem::{Goal, Pace, Problem, Stop};
use crate::{Error, Result, files};

/// Which variant of the paper's formulation to write. Start from [`Export::default`] and change
/// fields. A file's extension, `.mps` or `.lp`, names its format.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// Allow fewer numberings of the atoms than the paper does. On by default.
    pub break_symmetry: bool,
    /// Tighten the big-M constants with LPs.
    pub obbt: bool,
    /// Keep a GCN's normalisation as products, in quadratic rows. Needs an `.lp` file.
    pub bilinear: bool,
    /// A molecule to pin the binaries to, by their bounds.
    pub fixed: Option<Molecule>,
}

impl Default for Export {
    fn default() -> Self {
        Self { break_symmetry: true, obbt: false, bilinear: false, fixed: None }
    }
}

/// The size of a model that was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModelSize {
    /// Its variables, the binaries among them.
    pub variables: usize,
    /// Its binary variables.
    pub binaries: usize,
    /// Its constraints.
    pub rows: usize,
}

impl fmt::Display for ModelSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} variables ({} binary), {} rows", self.variables, self.binaries, self.rows)
    }
}

impl Export {
    /// Writes a design problem.
    pub fn write_problem(&self, problem: &Problem, path: impl AsRef<Path>) -> Result<ModelSize> {
        let path = path.as_ref();
        self.check(problem)?;
        let rules = Rules::new(&problem.space, self.break_symmetry);
        let mut partial = Partial::new(&rules);
        let empty =
            || Error::input("no molecule meets the constraints, so there is no model to write");
        if !partial.propagate(&rules) {
            return Err(empty());
        }
        self.write(path, |mut encoder| {
            let Formulation { structure, score, .. } =
                Formulation::new(&mut encoder, problem, &rules, &partial)
                    .expect("nothing stops an export");
            if let Some(molecule) = &self.fixed {
                structure.fix(
                    &mut encoder.model,
                    &rules,
                    molecule,
                    &symmetry::numbering(molecule, &rules),
                );
            }
            if encoder.model.is_contradictory() {
                return Err(empty());
            }
            let goal = problem.objective.goal;
            Ok(ModelFile::new(encoder.model, &(&score * goal.sign()), goal == Goal::Maximize))
        })
    }

    /// Writes the search for one end of the range that [`verify`](crate::search::verify) finds. Of
    /// the fields, only `obbt` has an effect.
    pub fn write_verification(
        &self,
        network: &Network,
        molecule: &Molecule,
        epsilon: f64,
        output: usize,
        maximise: bool,
        path: impl AsRef<Path>,
    ) -> Result<ModelSize> {
        let perturbation = Perturbation::new(network, molecule, epsilon, output)?;
        Self { obbt: self.obbt, ..Self::default() }.write(path.as_ref(), |mut encoder| {
            let encoded = perturbation.encode(&mut encoder, &perturbation.feature_ranges());
            let (_, value) = encoded.expect("nothing stops an export");
            Ok(ModelFile::new(encoder.model, &value, maximise))
        })
    }

    fn write(
        &self,
        path: &Path,
        build: impl FnOnce(Encoder) -> Result<ModelFile>,
    ) -> Result<ModelSize> {
        let format = self.format(path)?;
        files::check_writable(path)?;
        let (stop, pace, solves) = (Stop::default(), Pace::default(), AtomicU64::new(0));
        let guard =
            Guard { engine: LpEngine::default(), stop: &stop, pace: &pace, solves: &solves };
        let file = build(Encoder {
            tighten_with: self.obbt.then_some(guard),
            bilinear: self.bilinear,
            ..Encoder::new(Model::with_names(), &stop, &[])
        })?;
        files::write_atomically(path, file.text(format).as_bytes())?;
        let [variables, binaries, rows] = file.size();
        Ok(ModelSize { variables, binaries, rows })
    }

    fn format(&self, path: &Path) -> Result<FileFormat> {
        match path.extension().map(|text| text.to_string_lossy().to_lowercase()).as_deref() {
            Some("lp") => Ok(FileFormat::Lp),
            Some("mps") if !self.bilinear => Ok(FileFormat::Mps),
            Some("mps") => Err(Error::file(path, "the bilinear form needs an .lp file")),
            _ => Err(Error::file(path, "the name must end in .mps or .lp")),
        }
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        super::check_problem(problem, "`export`")?;
        let Problem { network, space, .. } = problem;
        let mut unstated = space.substructure_flags();
        if space.min_ring_size > 3 && *space.rings.end() > 0 {
            unstated.push("--min-ring-size".into());
        }
        if !unstated.is_empty() {
            return Err(Error::input(format!(
                "the formulation has no rows for {}; only `solve` can honour that",
                unstated.join(" ")
            )));
        }
        if self.bilinear
            && network.convolutions.iter().all(|c| c.aggregation != Aggregation::Symmetric)
        {
            return Err(Error::input("only a network with a GCN layer has a bilinear form"));
        }
        match &self.fixed {
            Some(_) if space.skeleton.is_some() => {
                Err(Error::input("a fixed molecule needs no skeleton"))
            }
            Some(molecule) if !space.contains(molecule) => Err(Error::input(format!(
                "{} is outside the design space: check its size, elements, bonds and rings",
                molecule.smiles()
            ))),
            _ => Ok(()),
        }
    }
}
