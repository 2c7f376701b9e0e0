//! The LP that joins the head and the count limits to a set of columns: whole molecules, or
//! environments. Its duals are only a suggestion; every bound is recomputed from them.

use smallvec::SmallVec;

use super::head::{Circuit, Form, Gate};
use crate::bounds::environment::kernels::{add_scaled, dot, larger};
use crate::bounds::interval::Interval;
use crate::lp::{ElasticOptimum, ElasticProgram};

/// What breaking a row by its whole range costs, relative to the objective's range.
const PENALTY: f64 = 30.0;

/// One variable of the LP: how many copies there are of some atoms.
pub struct Column<'a> {
    pub atoms: usize,
    pub pooled: &'a [f64],
    /// By row of the head's first layer: how far its cap exceeds its output. Zero if missing.
    pub cap_excess: &'a [f64],
    /// Taken off its share of the objective.
    pub discount: f64,
    /// Its share of each limited count.
    pub counts: SmallVec<[f64; 8]>,
    /// Its half-bonds, as terms of rows that must add up to zero.
    pub balances: &'a [(usize, f64)],
}

pub struct Master<'a> {
    pub circuit: &'a Circuit,
    pub objective: &'a Form,
    pub limits: Vec<Interval>,
    pub balances: usize,
    pub atoms: usize,
    /// The gates whose outputs have a [`Cap`].
    pub capped: Vec<usize>,
    /// By gate, then count, then cap: where its multiplier must lie. Empty if they may lie anywhere.
    pub trust_region: Vec<Interval>,
}

/// A bound on the output of a first-layer ReLU that is a sum over bonds.
#[derive(Clone, Debug)]
pub struct Cap {
    pub row: usize,
    pub input: Form,
    pub multiplier: f64,
}

/// For every molecule of the node, the objective is at most `constant + direction · pooled sum +
/// counts · its counts`, plus each cap times its multiplier.
#[derive(Clone, Debug)]
pub struct Lagrangian {
    pub direction: Vec<f64>,
    /// The direction, as a combination of the rows of the head's first layer.
    pub rows: Vec<f64>,
    pub gates: Vec<f64>,
    pub counts: Vec<f64>,
    /// Those with a positive multiplier.
    pub caps: Vec<Cap>,
    pub constant: f64,
    /// By gate: what a unit of its output is worth.
    pub gate_worth: Vec<f64>,
}

pub struct Optimum {
    pub value: f64,
    /// By column.
    pub copies: Vec<f64>,
    pub pooled: Vec<f64>,
    /// Each gate's input and output.
    pub gates: Vec<(f64, f64)>,
    pub lagrangian: Lagrangian,
    /// By balance row: the price of a unit term.
    pub balances: Vec<f64>,
}

impl Master<'_> {
    /// Valid for any multipliers: each gate and count takes its best corner on its own.
    /// Those on the caps are by gate, and not negative.
    fn lagrangian(&self, gates: &[f64], on_caps: &[f64], counts: Vec<f64>) -> Lagrangian {
        let mut form = self.objective.clone();
        self.circuit
            .gates
            .iter()
            .zip(gates)
            .for_each(|(gate, &multiplier)| form.add(multiplier, &gate.input));
        let gate_worth: Vec<f64> = (0..gates.len()).map(|gate| form.on_gate(gate)).collect();
        let best_corner = |index: usize| {
            let (corners, worth) =
                (self.circuit.gates[index].corners.iter(), gate_worth[index] - on_caps[index]);
            corners
                .map(|(input, output)| worth * output - gates[index] * input)
                .fold(f64::MIN, larger)
        };
        let caps = self.circuit.gates.iter().zip(on_caps).filter(|(_, on_cap)| **on_cap > 0.0);
        let caps = Vec::from_iter(caps.map(|(gate, &multiplier)| Cap {
            row: gate.neuron.1,
            input: gate.input.clone(),
            multiplier,
        }));
        form.noise += caps.iter().map(|cap| cap.multiplier * cap.input.noise).sum::<f64>();
        let best_count = self
            .limits
            .iter()
            .zip(&counts)
            .map(|(range, multiplier)| range.times(-multiplier).high);
        let terms = (0..gates.len()).map(best_corner).chain(best_count).chain([form.constant]);
        let constant = terms.map(|term| term + 1e-12 * term.abs()).sum::<f64>() + form.noise;
        Lagrangian {
            direction: form.pooled,
            rows: form.rows,
            gates: gates.to_vec(),
            counts,
            caps,
            constant,
            gate_worth,
        }
    }

    /// Multipliers that need no LP: each gate is replaced by its chord.
    pub fn chords(&self) -> Lagrangian {
        self.chords_but(|_| None, |_| 0.0, vec![0.0; self.limits.len()])
    }

    /// Likewise, but with the multipliers that are `known`. No line beats the chord of a ReLU that
    /// raises the objective, but its cap takes as much of its worth as `on_cap` says.
    pub fn chords_but(
        &self,
        known: impl Fn(&Gate) -> Option<f64>,
        on_cap: impl Fn(&Gate) -> f64,
        counts: Vec<f64>,
    ) -> Lagrangian {
        let mut form = self.objective.clone();
        let mut multipliers = vec![0.0; self.circuit.gates.len()];
        let mut on_caps = multipliers.clone();
        for (index, gate) in self.circuit.gates.iter().enumerate().rev() {
            let worth = form.on_gate(index);
            if self.capped.contains(&index) {
                on_caps[index] = on_cap(gate).min(worth).max(0.0);
            }
            let known =
                known(gate).filter(|_| !gate.unstable || worth <= 0.0 || gate.curve.is_some());
            let chord = (worth - on_caps[index]) * gate.chord_slope();
            multipliers[index] = known.map_or(chord, |known| known + gate.datum(worth));
            form.add(multipliers[index], &gate.input);
        }
        self.lagrangian(&multipliers, &on_caps, counts)
    }

    /// `None` if `solver` fails or returns nonsense.
    pub fn solve(
        &self,
        columns: &[Column],
        solver: impl FnOnce(ElasticProgram) -> Option<ElasticOptimum>,
    ) -> Option<Optimum> {
        let layout = Layout::of(self, columns);
        let solution = solver(self.program(&layout, columns))?;
        let shares = Vec::from_iter(columns.iter().map(|column| (column.atoms, column.pooled)));
        self.optimum(&layout, &shares, &solution)
    }

    /// Of each column, this needs the atoms and the share of the pooled sum.
    pub(super) fn optimum(
        &self,
        layout: &Layout,
        columns: &[(usize, &[f64])],
        solution: &ElasticOptimum,
    ) -> Option<Optimum> {
        if !solution.duals.iter().chain(&solution.primal).all(|value| value.is_finite()) {
            return None;
        }
        let multiplier =
            |row: usize| -solution.duals[row].clamp(-PENALTY, PENALTY) * layout.objective;
        let gates: Vec<f64> =
            (0..layout.gates.len()).map(|row| multiplier(row) * layout.gates[row]).collect();
        let counts =
            (layout.first_count..layout.first_hull).map(|row| multiplier(row) / self.atoms as f64);
        let mut on_caps = vec![0.0; gates.len()];
        for (row, &gate) in (layout.first_cap..).zip(&self.capped) {
            on_caps[gate] = (multiplier(row) * layout.gates[gate]).max(0.0);
        }

        let mut weights = solution.primal[columns.len()..].iter();
        let mixed = |corners: &[(f64, f64)]| {
            corners.iter().zip(&mut weights).fold((0.0, 0.0), |sum, (corner, weight)| {
                (sum.0 + weight * corner.0, sum.1 + weight * corner.1)
            })
        };
        let copies: Vec<f64> = columns
            .iter()
            .zip(&solution.primal)
            .map(|(&(atoms, _), share)| share * self.atoms as f64 / atoms as f64)
            .collect();
        let mut pooled = vec![0.0; self.objective.pooled.len()];
        for ((_, share), &copies) in
            columns.iter().zip(&copies).filter(|(_, copies)| **copies > 0.0)
        {
            add_scaled(&mut pooled, copies, share);
        }
        Some(Optimum {
            value: solution.value * layout.objective + self.objective.constant,
            copies,
            pooled,
            gates: self.circuit.gates.iter().map(|gate| &gate.corners[..]).map(mixed).collect(),
            lagrangian: self.lagrangian(&gates, &on_caps, counts.collect()),
            balances: layout.balances().map(|row| multiplier(row) / self.atoms as f64).collect(),
        })
    }

    /// A column's cost and entries. Its variable is its share of the atoms.
    pub(super) fn variable(
        &self,
        layout: &Layout,
        column: &Column,
    ) -> (f64, impl Iterator<Item = (usize, f64)>) {
        let gates = &self.circuit.gates;
        let (copies, per_atom) =
            (self.atoms as f64 / column.atoms as f64, 1.0 / column.atoms as f64);
        let inputs = (gates.iter().zip(&layout.gates))
            .map(move |(gate, scale)| gate.input.on_pooled(column.pooled) * scale * copies);
        let counts = column.counts.iter().map(move |count| count * per_atom);
        let balances = column
            .balances
            .iter()
            .map(move |&(row, term)| (layout.size + 1 + row, term * per_atom));
        let caps = self.capped.iter().map(move |&gate| {
            column.cap(gates[gate].neuron.1, &gates[gate].input) * layout.gates[gate] * copies
        });
        let cost =
            (self.objective.on_pooled(column.pooled) - column.discount) * copies / layout.objective;
        let entries = inputs.chain(counts).enumerate().chain([(layout.size, 1.0)]);
        (cost, entries.chain(balances).chain((layout.first_cap..).zip(caps)))
    }

    /// Rows are scaled to a range of about 1.
    pub(super) fn program(&self, layout: &Layout, columns: &[Column]) -> ElasticProgram {
        let gates = &self.circuit.gates;
        let mut rhs = vec![0.0; layout.first_cap + self.capped.len()];
        gates
            .iter()
            .zip(&layout.gates)
            .zip(&mut rhs)
            .for_each(|((gate, scale), rhs)| *rhs = -gate.input.constant * scale);
        rhs[layout.first_hull..=layout.size].fill(1.0);
        let mut program = ElasticProgram::new(rhs, PENALTY);

        for column in columns {
            let (cost, entries) = self.variable(layout, column);
            program.add_column(cost, entries);
        }
        for (index, gate) in gates.iter().enumerate() {
            let cap = self.capped.iter().position(|&capped| capped == index);
            for &(input, output) in &gate.corners {
                let term = |row: usize| {
                    if row == index { -input } else { gates[row].input.on_gate(index) * output }
                };
                let entries = (index..gates.len()).map(|row| (row, term(row) * layout.gates[row]));
                let cost = self.objective.on_gate(index) * output / layout.objective;
                let cap = cap.map(|cap| (layout.first_cap + cap, -output * layout.gates[index]));
                let entries = entries.chain([(layout.first_hull + index, 1.0)]);
                program.add_column(cost, entries.chain(cap));
            }
        }
        for cap in 0..self.capped.len() {
            program.add_column(0.0, [(layout.first_cap + cap, -1.0)]);
        }
        for (row, range) in (layout.first_count..).zip(&self.limits) {
            for count in [range.low, range.high] {
                program.add_column(
                    0.0,
                    [(row, -count / self.atoms as f64), (layout.first_hull + row, 1.0)],
                );
            }
        }
        // A column that lets a row be missed at a price keeps the row's dual on one side of that price.
        let counts = self.limits.iter().map(|_| 1.0 / self.atoms as f64);
        let caps = (layout.first_cap..).zip(self.capped.iter().map(|&gate| layout.gates[gate]));
        let scales = layout.gates.iter().copied().chain(counts).enumerate().chain(caps);
        for ((row, scale), range) in scales.zip(&self.trust_region) {
            let duals = range.times(-1.0 / (layout.objective * scale));
            program.add_column(duals.low.clamp(-PENALTY, PENALTY), [(row, 1.0)]);
            program.add_column(-duals.high.clamp(-PENALTY, PENALTY), [(row, -1.0)]);
        }
        program
    }
}

impl Column<'_> {
    /// Only for a whole molecule.
    fn cap(&self, row: usize, input: &Form) -> f64 {
        let output = (input.on_pooled(self.pooled) + input.constant).max(0.0);
        output + self.cap_excess.get(row).unwrap_or(&0.0)
    }
}

impl Lagrangian {
    pub fn price(&self, column: &Column) -> f64 {
        let caps = self.caps.iter().map(|cap| cap.multiplier * column.cap(cap.row, &cap.input));
        dot(&self.direction, column.pooled) + dot(&self.counts, &column.counts) + caps.sum::<f64>()
    }

    pub fn on_cap(&self, gate: &Gate) -> f64 {
        self.caps.iter().find(|cap| (0, cap.row) == gate.neuron).map_or(0.0, |cap| cap.multiplier)
    }
}

/// The rows are: gates, counts, one convexity row for each of those, the size, the balances and the caps.
pub(super) struct Layout {
    pub objective: f64,
    /// The factor on each gate's row.
    gates: Vec<f64>,
    first_count: usize,
    first_hull: usize,
    size: usize,
    first_cap: usize,
}

impl Layout {
    pub fn balances(&self) -> std::ops::Range<usize> {
        self.size + 1..self.first_cap
    }

    pub fn of(master: &Master, columns: &[Column]) -> Self {
        let gates = &master.circuit.gates;
        let largest =
            |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(1e-100, larger);
        let whole = |column: &Column| {
            master.objective.on_pooled(column.pooled) * master.atoms as f64 / column.atoms as f64
        };
        let by_gate = |(index, gate): (usize, &Gate)| {
            master.objective.on_gate(index)
                * largest(&mut gate.corners.iter().map(|corner| corner.1))
        };
        let objective =
            largest(&mut columns.iter().map(whole).chain(gates.iter().enumerate().map(by_gate)));
        let magnitude = |gate: &Gate| {
            largest(&mut gate.corners.iter().map(|corner| corner.0).chain([gate.input.constant]))
        };
        let first_hull = gates.len() + master.limits.len();
        let gates: Vec<f64> = gates.iter().map(|gate| 1.0 / magnitude(gate)).collect();
        let size = 2 * first_hull;
        let first_cap = size + 1 + master.balances;
        Self { objective, first_count: gates.len(), gates, first_hull, size, first_cap }
    }
}
