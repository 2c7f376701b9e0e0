//! A forward pass that shares work between molecules.
//!
//! What an atom feeds into a convolution depends only on its environment, so it is computed once
//! and looked up afterwards. Only the last convolution's sums and the head are left to do for each
//! molecule, and in a sweep only for the atoms that the last change reached. Where curves make the
//! last convolution dear, or there is a maximum to take, its states are looked up as well.

mod alphabet;
mod bonded;
mod by_bond;
mod last;
mod layer;
mod partial;
mod rounding;
mod schedule;
mod stage;
mod surroundings;

use std::ops::Range;
use std::slice::Iter;

use fearless_simd::{Level, Simd};
use ndarray::{Array1, Array2};

use self::alphabet::Alphabet;
use self::last::Last;
use self::layer::Layer;
use self::rounding::Rounding;
pub(super) use self::schedule::Schedule;
use self::stage::Stage;
use self::surroundings::{Known, Row, Rows, Surroundings};
use super::graph::Graph;
use super::visitor::Types;
use crate::molecule::{MAX_DEGREE, Molecule};
use crate::network::{Aggregation, Convolution, Dense, Network, Pooling};
use crate::problem::{Goal, Problem};
use crate::simd::{Double, Line, vectorised};
use crate::space::MAX_ATOMS;

/// The most memory that an evaluator's tables take by default.
pub(crate) const TABLE_BYTES: usize = 24 << 20;

/// What the evaluator makes of a molecule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    /// The score, as if there were no conditions on outputs.
    pub score: f64,
    /// The plain forward pass gives a score within this distance.
    pub margin: f64,
    /// By how many standard deviations the conditions are surely missed; 0 if they may hold.
    pub shortfall: f64,
}

impl Estimate {
    /// For a molecule with an atom that the network cannot describe.
    pub(super) const UNDESCRIBED: Self = Self { score: 0.0, margin: f64::INFINITY, shortfall: 1.0 };

    /// `value` gives each output to within `raw_margin` standard deviations.
    #[inline(always)]
    pub(super) fn of(problem: &Problem, value: impl Fn(usize) -> f64, raw_margin: f64) -> Self {
        let Problem { network: Network { outputs, .. }, objective, .. } = problem;
        let mut shortfall = 0.0;
        for condition in &objective.conditions {
            let value = value(condition.output);
            let miss = (condition.lower - value).max(value - condition.upper);
            shortfall += (miss / outputs[condition.output].std - raw_margin).max(0.0);
        }
        let score = match objective.goal {
            Goal::Maximize => value(objective.output),
            Goal::Minimize => -value(objective.output),
            Goal::Target(target) => -(value(objective.output) - target).abs(),
        };
        let margin = outputs[objective.output].std * raw_margin + f64::EPSILON * score.abs();
        Self { score, margin, shortfall }
    }
}

/// Evaluates a network that it [suits](Self::suits) on the molecules of one problem, the last sums in the precision of `L`.
pub(crate) struct Evaluator<'a, L: Line> {
    problem: &'a Problem,
    /// Whether the network reads more of an atom than the free space's labels say.
    pub(super) must_perceive: bool,
    pub(super) reads_bonds: bool,
    level: Level,
    inner: Vec<Stage<Double>>,
    last: Last<L>,
    head: Vec<Layer<L>>,
    alphabet: Alphabet,
    /// The first stage's row for each type; 0 until it is needed.
    row_of_type: Vec<Row>,
    /// One for each inner stage.
    known: Vec<Known>,
    table_bytes: usize,
    /// Whether the tables may have gained rows since their size was last checked.
    has_grown: bool,
    /// For each stage, the row of each atom.
    rows: Vec<Rows>,
    /// Running totals of the atoms' final states, from none up to all, then room for the head's input.
    pooled: Vec<L>,
    pooled_lines: usize,
    /// By atom, if the network reads bonds: its surroundings in the last molecule, and its final state.
    final_states: Vec<(Option<Surroundings>, Vec<L>)>,
    rounding: Rounding,
}

impl<'a, L: Line> Evaluator<'a, L> {
    pub fn suits(network: &Network) -> bool {
        network.hydrogen_input.is_none()
    }

    pub fn new(problem: &'a Problem, table_bytes: usize) -> Self {
        let (network, width) = (&problem.network, final_width(&problem.network));
        let is_quick =
            |last: &Convolution| network.has_one_sum() && !last.after.iter().any(Dense::is_smooth);
        let (inner, last) = match network.convolutions.split_last() {
            Some((last, inner)) if is_quick(last) => (inner, Some(last)),
            _ => (&network.convolutions[..], None),
        };
        let rounding = Rounding::new::<L>(problem, inner, last.unwrap_or(&identity(width)));
        let inner = Vec::from_iter(inner.iter().map(Stage::new));
        let last = last.map_or(Last::lookup(width), |last| Last::Convolution(Stage::new(last)));
        let mut pooled = last.empty_total();
        let (pooled_lines, input_lines) = (pooled.len(), network.pools.len() * last.state_lines());
        pooled.resize((MAX_ATOMS + 1) * pooled_lines + input_lines, L::default());
        let alphabet = Alphabet::new(problem);
        Self {
            problem,
            must_perceive: !problem.space.is_known() && network.reads_known_types(),
            reads_bonds: network.reads_bonds(),
            level: Level::new(),
            head: Layer::all(&aligned_head(network, width, last.state_lines() * L::LANES)),
            row_of_type: vec![0; alphabet.len()],
            alphabet,
            known: vec![Known::new(); inner.len()],
            table_bytes,
            has_grown: false,
            rows: vec![[0; _]; inner.len() + 1],
            pooled,
            pooled_lines,
            final_states: vec![
                Default::default();
                if network.reads_bonds() { MAX_ATOMS } else { 0 }
            ],
            rounding,
            inner,
            last,
        }
    }

    /// How many of an atom's states are looked up by its surroundings.
    pub fn lookups(&self) -> usize {
        self.inner.len()
    }

    pub fn molecule(&mut self, molecule: &Molecule) -> Estimate {
        let typed = self.reads_bonds.then(|| molecule.perceive().into_graph());
        let perceived = typed.as_ref().map(|graph| &graph.types[..]);
        let Some(types) = self.alphabet.spell(&self.problem.network, molecule, perceived) else {
            return Estimate::UNDESCRIBED;
        };
        self.row_of_type.resize(self.alphabet.len(), 0);
        match typed {
            Some(graph) => self.with_bonds(&graph.arms(), &types),
            None => self.afresh(&Graph::of(molecule), &types),
        }
    }

    pub(super) fn afresh(&mut self, graph: &Graph, types: &Types) -> Estimate {
        let atoms: [u8; MAX_ATOMS] = std::array::from_fn(|atom| atom as u8);
        self.make_room();
        vectorised!(self.level, simd => {
            self.pool(simd, graph, types, |_| (0, &atoms[..graph.atoms]));
            self.read_out(simd, graph.atoms)
        })
    }

    /// Evaluates a labelling that differs from the last one only within these steps.
    pub(super) fn update(
        &mut self,
        graph: &Graph,
        types: &Types,
        schedule: &Schedule,
        changed: Range<usize>,
    ) -> Estimate {
        let changed = if self.make_room() { 0..changed.end } else { changed };
        vectorised!(self.level, simd => {
            self.pool(simd, graph, types, |convolutions| schedule.settling(convolutions, &changed));
            self.read_out(simd, graph.atoms)
        })
    }

    /// Forgets every environment if the tables are full, and says whether it did.
    #[inline(always)]
    fn make_room(&mut self) -> bool {
        let was_full = std::mem::take(&mut self.has_grown) && self.is_full();
        if was_full {
            self.row_of_type.fill(0);
            self.known.iter_mut().for_each(Known::clear);
            self.inner.iter_mut().for_each(Stage::clear);
            self.last.clear();
            self.final_states.iter_mut().for_each(|(around, _)| *around = None);
        }
        was_full
    }

    /// Brings the running totals up to date. `stale` is as [`Schedule::settling`].
    #[inline(always)]
    fn pool<'s, S: Simd>(
        &mut self,
        simd: S,
        graph: &Graph,
        types: &Types,
        stale: impl Fn(usize) -> (usize, &'s [u8]),
    ) {
        for &atom in stale(0).1 {
            self.rows[0][usize::from(atom)] = self.first_row(types[usize::from(atom)]);
        }
        let depth = self.inner.len();
        for stage in 0..depth {
            let mut atoms = stale(stage + 1).1.iter();
            while let Some((atom, around)) = self.recall(graph, stage, &mut atoms) {
                self.rows[stage + 1][usize::from(atom)] = self.look_up(stage, around);
            }
        }
        let (kept, atoms) = stale(depth + self.last.reach());
        let totals = &mut self.pooled[kept * self.pooled_lines..];
        self.last.pool(simd, graph, &self.rows[depth], atoms, totals);
    }

    #[inline(always)]
    fn first_row(&mut self, number: u16) -> Row {
        let row = self.row_of_type[usize::from(number)];
        if row == 0 { self.learn_type(number.into()) } else { row }
    }

    /// From the total of this many atoms.
    #[inline(always)]
    fn read_out<S: Simd>(&mut self, simd: S, atoms: usize) -> Estimate {
        let lines = self.pooled_lines;
        let (total, rest) = self.pooled[atoms * lines..].split_at_mut(lines);
        let (pools, lines) = (&self.problem.network.pools[..], self.last.state_lines());
        let input = if pools == [Pooling::Sum] {
            &total[..lines]
        } else {
            for (&pool, input) in pools.iter().zip(rest.chunks_exact_mut(lines)) {
                let scale = L::splat(simd, L::round(pool.scale(atoms)));
                let total = &total[if pool == Pooling::Max { lines } else { 0 }..];
                for (input, total) in input.iter_mut().zip(total) {
                    input.store::<S>(total.load(simd) * scale);
                }
            }
            &rest[..pools.len() * lines]
        };
        let (raw, outputs) =
            (Layer::apply_all(simd, &mut self.head, input), self.problem.network.outputs());
        let value = |index: usize| outputs[index].mean + outputs[index].std * L::get(raw, index);
        Estimate::of(self.problem, value, self.rounding.margin)
    }

    /// Gives atoms their rows in the next stage, up to the first whose environment is not recent.
    #[inline(always)]
    fn recall(
        &mut self,
        graph: &Graph,
        stage: usize,
        atoms: &mut Iter<u8>,
    ) -> Option<(u8, Surroundings)> {
        let [rows, next] = self.rows[stage..].first_chunk_mut().expect("a stage follows");
        let known = &self.known[stage];
        for &atom in atoms {
            let around = Surroundings::of(graph, rows, atom);
            let Some(row) = known.recent(around) else { return Some((atom, around)) };
            next[usize::from(atom)] = row;
        }
        None
    }

    #[inline(never)]
    fn look_up(&mut self, stage: usize, around: Surroundings) -> Row {
        let (current, later) = self.inner[stage..].split_first_mut().expect("the stage exists");
        self.known[stage].find_or_add(around, || {
            self.has_grown = true;
            vectorised!(self.level, simd => {
                let (state, degree) = (current.state(simd, around), around.degree.into());
                add_row(simd, later, &mut self.last, &mut self.rounding, state, degree)
            })
        })
    }

    /// One evaluation adds at most a row per atom and per arm, so there is room to finish it.
    fn is_full(&self) -> bool {
        let bytes = self.last.bytes() + self.inner.iter().map(Stage::bytes).sum::<usize>();
        let rows = self.inner.iter().map(Stage::rows).fold(self.last.rows(), usize::max);
        bytes > self.table_bytes || rows + (1 + MAX_DEGREE) * MAX_ATOMS > Row::MAX.into()
    }

    #[cold]
    fn learn_type(&mut self, number: usize) -> Row {
        let (state, degree) = self.alphabet.state_and_degree(&self.problem.network, number);
        let state = Double::pack(state);
        self.has_grown = true;
        self.row_of_type[number] = vectorised!(self.level, simd => {
            add_row(simd, &mut self.inner, &mut self.last, &mut self.rounding, &state, degree)
        });
        self.row_of_type[number]
    }
}

/// Adds a row to the first of the stages that are left.
#[inline(always)]
fn add_row<S: Simd, L: Line>(
    simd: S,
    inner: &mut [Stage<Double>],
    last: &mut Last<L>,
    rounding: &mut Rounding,
    state: &[Double],
    degree: usize,
) -> Row {
    if let Some(next) = inner.first_mut() {
        return next.add_row(simd, state, degree);
    }
    rounding.cover(simd, state);
    last.add_row(simd, state, degree)
}

/// The width of an atom's state as it enters the pools.
fn final_width(network: &Network) -> usize {
    let after = |layers: &[Dense], width| layers.last().map_or(width, |layer| layer.bias.len());
    match network.convolutions.last() {
        Some(last) => after(&last.after, last.bias.len()),
        None => after(&network.encoder, network.features.width()),
    }
}

/// The head, for pools of this width that stand `stride` numbers apart.
fn aligned_head(network: &Network, width: usize, stride: usize) -> Vec<Dense> {
    let (mut head, pools) = (network.head.clone(), network.pools.len());
    if pools > 1 {
        if head.is_empty() {
            head.push(Dense::affine(Array2::eye(pools * width), Array1::zeros(pools * width)));
        }
        let mut aligned = Array2::zeros((head[0].bias.len(), pools * stride));
        for ((row, column), &weight) in head[0].weight.indexed_iter() {
            aligned[(row, column / width * stride + column % width)] = weight;
        }
        head[0].weight = aligned;
    }
    head
}

/// A look-up rounds no worse than this convolution, which changes nothing.
fn identity(width: usize) -> Convolution {
    let (own, neighbour) = (Array2::eye(width), Array2::zeros((width, width)));
    Convolution::linear(own, neighbour, Array1::zeros(width), Aggregation::Sum)
}
