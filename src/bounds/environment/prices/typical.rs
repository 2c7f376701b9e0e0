//! Fits the [split](Split) of a third convolution to samples of each group's surroundings.
//!
//! A split that is exact at one molecule errs badly at its rivals. So the samples are spread over
//! the partners that good molecules hold.

use ndarray::{Array1, aview1};

use super::focus::Focus;
use super::split::{Receiver, Split};
use crate::bounds::environment::groups::{Domain, Embedding, Member};
use crate::bounds::environment::kernels::{NONE, add_scaled, larger};
use crate::bounds::environment::rows::Rows;
use crate::bounds::environment::tuning::{FIT_SAMPLES, FIT_TEMPERATURE};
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

/// The chance of a partner falls exponentially with its slack.
fn sample(domain: &Domain, port: usize, merit: &[f64]) -> Vec<usize> {
    let merits = domain.partners(port).map(|mate| (mate, merit[domain.pair(port, mate)]));
    let merits = Vec::from_iter(merits.filter(|(_, merit)| merit.is_finite()));
    let best = merits.iter().map(|it| it.1).fold(NONE, larger);
    let mean_slack = merits.iter().map(|it| best - it.1).sum::<f64>() / merits.len() as f64;
    let temperature = FIT_TEMPERATURE * mean_slack + f64::MIN_POSITIVE;
    let chances = Vec::from_iter(merits.iter().map(|it| ((it.1 - best) / temperature).exp()));
    let spacing = chances.iter().sum::<f64>() / FIT_SAMPLES as f64;
    let (mut position, mut picks) = (0.5, Vec::new());
    for (&(mate, _), chance) in merits.iter().zip(chances) {
        position += chance / spacing;
        picks.resize(position as usize, mate);
    }
    if picks.is_empty() { domain.partners(port).take(1).collect() } else { picks }
}

struct Typical<'a> {
    embedding: &'a Embedding<'a>,
    domain: &'a Domain,
    third: &'a Convolution,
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
        Self { embedding, domain, third: &embedding.network.convolutions[2], partners, message }
    }

    fn split(&self) -> Split {
        Split::new(self.embedding.groups.len(), self.domain, |member| self.receiver(member))
    }

    /// Shifts that leave the mean of every term the same distance from the kink, and slopes that err
    /// equally on both sides of it.
    fn receiver(&self, member: &Member) -> Receiver {
        let (third, factors) = (self.third, self.third.aggregation);
        let degree = self.embedding.groups[member.group].centre.degree();
        let (ends, receive) = (&self.embedding.end_states[member.group], factors.receive(degree));
        let constant =
            ends.iter().fold(third.bias.clone(), |sum, end| sum + third.message(end, 1) * receive);
        let mut state = Vec::new();
        let own = |turn: usize| {
            let mates =
                member.ports.iter().enumerate().map(|(arm, &port)| {
                    self.domain.group_at(*pick(&self.partners[port], arm, turn))
                });
            self.embedding.second_state(member.group, mates, &mut state);
            third.own.dot(&aview1(&state)) * factors.own(degree) + &constant
        };
        let mut inputs = Vec::from_iter((0..FIT_SAMPLES).map(own));
        let mut means = vec![mean(&inputs)];
        for equal in member.ports.chunk_by(|a, b| a == b) {
            let messages = self.received(equal[0]);
            for arm in means.len() - 1..means.len() - 1 + equal.len() {
                for (turn, input) in inputs.iter_mut().enumerate() {
                    input.scaled_add(receive, pick::<Array1<f64>>(&messages, arm, turn));
                }
                means.push(mean(&messages) * receive);
            }
        }
        let (margin, mut shifts) = (mean(&means), Rows::default());
        shifts.push(&(constant + &margin - &means[0]));
        means[1..].iter().for_each(|term| shifts.push(&(&margin - term)));
        let slope = |neuron: usize| {
            let inputs = inputs.iter().map(|input| input[neuron]);
            let on: f64 = inputs.clone().map(|input| larger(input, 0.0)).sum();
            on / (inputs.map(f64::abs).sum::<f64>() + f64::MIN_POSITIVE)
        };
        Receiver { shifts, slopes: (0..margin.len()).map(slope).collect(), transfers: [0.0; _] }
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
            let message = self.third.message(&state, self.embedding.groups[group].centre.degree());
            messages.extend(std::iter::repeat_n(message, equal.len()));
        }
        messages
    }
}

/// Each arm goes through its samples in another order.
fn pick<T>(samples: &[T], arm: usize, turn: usize) -> &T {
    &samples[(turn * (2 * arm + 1) + 3 * arm) % FIT_SAMPLES * samples.len() / FIT_SAMPLES]
}

fn mean(vectors: &[Array1<f64>]) -> Array1<f64> {
    vectors[1..].iter().fold(vectors[0].clone(), |sum, vector| sum + vector) / vectors.len() as f64
}
