//! The big-M encoding of a ReLU, with bounds carried forward (FBBT).

use std::fmt::{self, Arguments};

use ndarray::{Array1, Array2};
use rayon::prelude::*;

use crate::bounds::{Candidate, CandidateKind};
use crate::lp::{Guard, Linear, Model, Range};
use crate::network::Dense;
use crate::problem::Stop;

/// The ReLUs that branching has decided: each one's id, and whether it is on.
pub(super) type Phases = Vec<(u64, bool)>;

/// One layer's vector, at one atom or after the pooling. Layers count from 1.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub layer: usize,
    pub atom: Option<usize>,
}

impl Site {
    pub fn of(neuron_id: u64) -> Self {
        Self { layer: id_field(neuron_id, 48), atom: id_field(neuron_id, 24).checked_sub(1) }
    }

    fn neuron_id(self, neuron: usize) -> u64 {
        (self.layer as u64) << 48
            | self.atom.map_or(0, |atom| atom as u64 + 1) << 24
            | neuron as u64
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "L{}", self.layer)?;
        self.atom.map_or(Ok(()), |atom| write!(f, "_a{atom}"))
    }
}

/// A decided ReLU, for people who read the saved tree.
pub(super) fn describe_phase((id, on): (u64, bool)) -> String {
    format!("ReLU {}_n{} is {}", Site::of(id), id_field(id, 0), if on { "on" } else { "off" })
}

fn id_field(id: u64, shift: u32) -> usize {
    (id >> shift & 0xff_ffff) as usize
}

/// A ReLU whose input may have either sign.
pub(super) struct Unstable {
    pub id: u64,
    input: Range,
    /// The input's positive and negative parts.
    pub parts: [Linear; 2],
}

impl Unstable {
    /// A value of the indicator that fits the point, and a whole one if that does.
    fn indicator(&self, point: &[f64]) -> f64 {
        let (on, off) =
            (self.parts[0].at(point) / self.input.1, self.parts[1].at(point) / -self.input.0);
        if on > 1e-9 { on / (on + off.max(0.0)) } else { 0.0 }
    }

    pub fn candidate(&self, point: Option<&[f64]>) -> Candidate {
        let overlap = |point| self.parts[0].at(point).min(self.parts[1].at(point)).max(0.0);
        Candidate {
            kind: CandidateKind::Relu,
            id: self.id,
            lp_value: point.map(|point| self.indicator(point)),
            neuron_bounds: Some(self.input.0..=self.input.1),
            relaxation_error: point.map_or(0.0, overlap),
        }
    }
}

/// Adds a network to a model, neuron by neuron.
pub(super) struct Encoder<'a> {
    pub model: Model,
    pub unstable: Vec<Unstable>,
    pub stop: &'a Stop,
    pub phases: &'a [(u64, bool)],
    /// If set, the input of each unstable ReLU is bounded by two LPs (OBBT).
    pub tighten_with: Option<Guard<'a>>,
    /// Whether GCN layers keep their products.
    pub bilinear: bool,
    /// Bytes that the whole process may use.
    pub memory_limit: Option<usize>,
}

impl<'a> Encoder<'a> {
    pub fn new(model: Model, stop: &'a Stop, phases: &'a [(u64, bool)]) -> Self {
        Self {
            model,
            unstable: Vec::new(),
            stop,
            phases,
            tighten_with: None,
            bilinear: false,
            memory_limit: None,
        }
    }

    /// The layers are numbered on from `site`.
    pub fn dense(&mut self, layers: &[Dense], site: Site, input: Vec<Linear>) -> Vec<Linear> {
        layers.iter().zip(site.layer..).fold(input, |input, (dense, layer)| {
            let sums = shifted(mapped(&dense.weight, &input), &dense.bias);
            let ranges = sums.iter().map(|sum| self.model.range(sum)).collect();
            self.activate(Site { layer, ..site }, sums, ranges, dense.has_relu())
        })
    }

    /// A layer's output, given its sums and what is known of their ranges.
    pub fn activate(
        &mut self,
        site: Site,
        sums: Vec<Linear>,
        mut ranges: Vec<Range>,
        relu: bool,
    ) -> Vec<Linear> {
        if let Some(guard) = self.tighten_with.filter(|_| relu) {
            let unstable = ranges
                .par_iter_mut()
                .zip(&sums)
                .filter(|(range, _)| range.0 < 0.0 && range.1 > 0.0);
            unstable.for_each(|(range, sum)| *range = tightened(&self.model, sum, *range, guard));
        }
        let neurons = sums.into_iter().zip(ranges).enumerate();
        neurons
            .map(|(neuron, (sum, range))| {
                let name = format_args!("{site}_n{neuron}");
                if relu {
                    self.relu(name, site.neuron_id(neuron), sum, range)
                } else {
                    self.model.narrowed(format_args!("h_{name}"), sum, range)
                }
            })
            .collect()
    }

    fn relu(&mut self, name: Arguments, id: u64, input: Linear, (lower, upper): Range) -> Linear {
        let model = &mut self.model;
        let phase = self.phases.iter().find(|phase| phase.0 == id).map(|phase| phase.1);
        if let Some(on) = phase {
            let side = if on { 0.0..=f64::INFINITY } else { f64::NEG_INFINITY..=0.0 };
            model.require(format_args!("phase_{name}"), input.clone(), side);
        }
        if upper <= 0.0 || phase == Some(false) {
            return Linear::default();
        }
        if lower >= 0.0 || phase == Some(true) {
            return model.narrowed(format_args!("h_{name}"), input, (lower, upper));
        }
        let output = model.continuous(format_args!("h_{name}"), (0.0, upper));
        let deficit = model.continuous(format_args!("s_{name}"), (0.0, -lower));
        model.require_equal(format_args!("relu_{name}"), &(output.clone() - &deficit), &input);
        let (on_share, off_share) = (&output * upper.recip(), &deficit * -lower.recip());
        if model.is_for_export() {
            let on = model.binary(format_args!("z_{name}"));
            model.require_at_most(format_args!("on_{name}"), &output, &(&on * upper));
            model.require_at_most(
                format_args!("off_{name}"),
                &deficit,
                &(&(on - &1.0.into()) * lower),
            );
        } else {
            // The same two rows with the indicator projected out: the same bound from a smaller LP.
            model.require_at_most(
                format_args!("hull_{name}"),
                &(on_share + &off_share),
                &1.0.into(),
            );
        }
        self.unstable.push(Unstable {
            id,
            input: (lower, upper),
            parts: [output.clone(), deficit],
        });
        output
    }
}

fn tightened(model: &Model, sum: &Linear, (lower, upper): Range, guard: Guard) -> Range {
    let upper = model.maximise(sum, guard).0.clamp(lower, upper);
    if upper <= 0.0 {
        return (lower, upper);
    }
    ((-model.maximise(&(sum * -1.0), guard).0).clamp(lower, upper), upper)
}

pub(super) fn mapped(matrix: &Array2<f64>, vector: &[Linear]) -> Vec<Linear> {
    let rows = matrix.rows().into_iter();
    rows.map(|row| Linear::weighted_sum(row.iter().copied().zip(vector))).collect()
}

pub(super) fn shifted(vector: Vec<Linear>, offset: &Array1<f64>) -> Vec<Linear> {
    vector.into_iter().zip(offset).map(|(entry, &shift)| entry + &shift.into()).collect()
}
