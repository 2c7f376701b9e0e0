//! Fits the [split](Split) of a third convolution to samples of each group's surroundings.
//!
//! A split that is exact at one molecule errs badly at its rivals. So the samples are spread over
//! the partners that good molecules hold.

use ndarray::{Array1, Array2, Axis, aview1};

use super::focus::Focus;
use super::split::{Receiver, Split};
use crate::bounds::environment::groups::{Domain, Embedding, Member, Stage};
use crate::bounds::environment::kernels::{NONE, add_scaled, larger};
use crate::bounds::environment::rows::Rows;
use crate::bounds::environment::tuning::{BY_SPREAD, FIT_SAMPLES, FIT_TEMPERATURE, MOST_SPREADS};
use crate::network::Convolution;

impl Split {
    /// At the focus, or else in middling surroundings.
    pub fn at_focus(embedding: &Embedding, domain: &Domain, focus: &Focus) -> Self {
        Typical::new(embedding, domain, |port| focus.partners(domain, port)).split()
    }

    /// `merit` is by pair, and higher is better.
    pub fn by_merit(embedding: &Embedding, domain: &Domain, merit: &[f64]) -> Self {
        Typical::new(embedding, domain, |port| sample(domain, port, merit)).split()
    }
}

/// For partners with these finite merits. They fall exponentially with the slack, and add up to 1.
pub fn chances(merits: &[f64]) -> Vec<f64> {
    let best = merits.iter().copied().fold(NONE, larger);
    let mean_slack = merits.iter().map(|merit| best - merit).sum::<f64>() / merits.len() as f64;
    let temperature = FIT_TEMPERATURE * mean_slack + f64::MIN_POSITIVE;
    let weights = Vec::from_iter(merits.iter().map(|merit| ((merit - best) / temperature).exp()));
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

fn sample(domain: &Domain, port: usize, merit: &[f64]) -> Vec<usize> {
    let merits = domain.partners(port).map(|mate| (mate, merit[domain.pair(port, mate)]));
    let (mates, merits): (Vec<_>, Vec<_>) = merits.filter(|(_, merit)| merit.is_finite()).unzip();
    let (mut position, mut picks) = (0.5, Vec::new());
    for (mate, chance) in mates.into_iter().zip(chances(&merits)) {
        position += chance * FIT_SAMPLES as f64;
        picks.resize(position as usize, mate);
    }
    if picks.is_empty() { domain.partners(port).take(1).collect() } else { picks }
}

struct Typical<'a> {
    embedding: &'a Embedding<'a>,
    domain: &'a Domain,
    third: &'a Convolution,
    stages: &'a [Stage<'a>],
    /// By port: some partners, and their mean message in the second convolution.
    partners: Vec<Vec<usize>>,
    message: Rows,
}

impl<'a> Typical<'a> {
    fn new(
        embedding: &'a Embedding<'a>,
        domain: &'a Domain,
        partners: impl Fn(usize) -> Vec<usize>,
    ) -> Self {
        let mut message = Rows::filled(domain.ports.len(), embedding.base.width(), 0.0);
        let partners = Vec::from_iter((0..domain.ports.len()).map(partners));
        for (port, mates) in partners.iter().enumerate() {
            for &mate in mates {
                let share = 1.0 / mates.len() as f64;
                add_scaled(&mut message[port], share, embedding.sent(domain, mate));
            }
        }
        let third = &embedding.network.convolutions[2];
        Self { embedding, domain, third, stages: &embedding.third().stages, partners, message }
    }

    fn split(&self) -> Split {
        let (groups, is_layered) = (self.embedding.groups.len(), self.embedding.third().is_layered);
        Split::new((groups, is_layered), self.domain, |member| self.receiver(member))
    }

    /// Fits each stage to what the earlier ones make of the samples.
    fn receiver(&self, member: &Member) -> Receiver {
        let (mut terms, mut bias) = self.samples(member);
        let (mut shifts, mut slopes) = (vec![Vec::new(); terms.len()], Vec::new());
        let mut inputs = terms[1..].iter().fold(&terms[0] + &bias, |sum, term| sum + term);
        for (index, stage) in self.stages.iter().enumerate() {
            let (first, own_shifts) = (slopes.len(), fit_shifts(stage, member, &terms, &bias));
            slopes.extend((0..stage.width).map(|neuron| fit_slope(stage, &inputs, neuron)));
            shifts.iter_mut().zip(&own_shifts).for_each(|(all, own)| all.extend(own));
            let Some(layer) = self.stages.get(index + 1).and_then(|next| next.layer) else { break };
            let activated = |x: f64| if stage.relu { larger(x, 0.0) } else { x };
            for (term, shift) in terms.iter_mut().zip(&own_shifts) {
                let mut middles = &*term + shift;
                for ((_, neuron), x) in middles.indexed_iter_mut() {
                    let lower = if neuron < stage.reached {
                        slopes[first + neuron] * *x
                    } else {
                        activated(*x)
                    };
                    *x = 0.5 * (activated(*x) + lower);
                }
                *term = middles.dot(&layer.weight.t());
            }
            bias = layer.bias.clone();
            inputs = inputs.mapv(activated).dot(&layer.weight.t()) + &bias;
        }
        let mut rows = Rows::default();
        shifts.iter().for_each(|term| rows.push(term));
        Receiver { shifts: rows, slopes, transfers: [0.0; _] }
    }

    /// The terms by sample and neuron, and what the bias and the ends add to them.
    fn samples(&self, member: &Member) -> (Vec<Array2<f64>>, Array1<f64>) {
        let (third, factors) = (self.third, self.third.aggregation);
        let group = &self.embedding.groups[member.group];
        let (degree, receive) = (group.centre.degree(), factors.receive(group.centre.degree()));
        let ends = group.ends.iter().zip(&self.embedding.end_states[member.group]);
        let constant = ends.fold(third.bias.clone(), |sum, (&end, state)| {
            sum + third.message_along(group.bond_to_end(end), state, 1) * receive
        });
        let (mut states, mut state) = (Array2::zeros((0, third.own.ncols())), Vec::new());
        for turn in 0..FIT_SAMPLES {
            let ports = member.ports.iter().enumerate();
            let mates = ports.map(|(arm, &port)| *pick(&self.partners[port], arm, turn));
            let groups = mates.map(|mate| self.domain.group_at(mate));
            self.embedding.second_state(member.group, groups, &mut state);
            states.push_row(aview1(&state)).expect("states are equally wide");
        }
        let mut terms = vec![states.dot(&third.own.t()) * factors.own(degree)];
        for equal in member.ports.chunk_by(|a, b| a == b) {
            let messages = self.received(equal[0]);
            for arm in terms.len() - 1..terms.len() - 1 + equal.len() {
                let entry = |(turn, neuron)| receive * pick(&messages, arm, turn)[neuron];
                terms.push(Array2::from_shape_fn(terms[0].dim(), entry));
            }
        }
        (terms, constant)
    }

    /// The message that each partner sends to the port in the third convolution.
    fn received(&self, port: usize) -> Vec<Array1<f64>> {
        let mut messages = Vec::new();
        for equal in self.partners[port].chunk_by(|a, b| a == b) {
            let (mate, group) = (equal[0], self.domain.group_at(equal[0]));
            let (receive, mut input) =
                (self.embedding.receive(group), self.embedding.base[group].to_vec());
            for &other in &self.domain.ports[mate].others {
                add_scaled(&mut input, receive, &self.message[other]);
            }
            add_scaled(&mut input, receive, self.embedding.sent(self.domain, port));
            let state = self.embedding.network.convolutions[1].activate(input.into());
            let sender = &self.embedding.groups[group];
            let bond = sender.bond_on_arm(self.domain.arm_at(mate));
            let message = self.third.message_along(bond, &state, sender.centre.degree());
            messages.extend(std::iter::repeat_n(message, equal.len()));
        }
        messages
    }
}

/// Each arm goes through its samples in another order.
fn pick<T>(samples: &[T], arm: usize, turn: usize) -> &T {
    &samples[(turn * (2 * arm + 1) + 3 * arm) % FIT_SAMPLES * samples.len() / FIT_SAMPLES]
}

/// By term. They add up to the bias, and share the mean input's distance from the kink among the terms.
///
/// Far from the kink the shares must be even: uneven ones would move large sums along ring bonds,
/// which the prices of loose arms cancel poorly.
fn fit_shifts(
    stage: &Stage,
    member: &Member,
    terms: &[Array2<f64>],
    bias: &Array1<f64>,
) -> Vec<Array1<f64>> {
    let means =
        Vec::from_iter(terms.iter().map(|term| term.sum_axis(Axis(0)) / FIT_SAMPLES as f64));
    let spreads = Vec::from_iter(terms.iter().map(|term| term.std_axis(Axis(0), 0.0)));
    let (mut shifts, even) =
        (vec![Array1::zeros(stage.width); terms.len()], 1.0 / terms.len() as f64);
    shifts[0].assign(bias);
    for neuron in 0..stage.reached {
        let margin = means.iter().fold(bias[neuron], |sum, mean| sum + mean[neuron]);
        let spread = spreads.iter().fold(f64::MIN_POSITIVE, |sum, spread| sum + spread[neuron]);
        let in_spreads = (margin / spread).clamp(-MOST_SPREADS, MOST_SPREADS);
        for (arm, port) in member.ports.iter().enumerate() {
            // Equal arms are one port, so their shifts must agree to the last digit.
            let term = 1 + member.ports[..arm].iter().take_while(|&it| it != port).count();
            let uneven = BY_SPREAD * in_spreads * (spreads[term][neuron] - even * spread);
            let shift = even * margin + uneven - means[term][neuron];
            shifts[1 + arm][neuron] = shift;
            shifts[0][neuron] -= shift;
        }
    }
    shifts
}

/// One that errs equally on both sides of the kink. `inputs` are by sample and neuron.
fn fit_slope(stage: &Stage, inputs: &Array2<f64>, neuron: usize) -> f64 {
    let inputs = inputs.column(neuron);
    let on = inputs.fold(0.0, |sum, &input| sum + larger(input, 0.0));
    let all = inputs.fold(f64::MIN_POSITIVE, |sum, input| sum + input.abs());
    if stage.relu { on / all } else { 1.0 }
}
