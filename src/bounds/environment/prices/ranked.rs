//! Sequential lifting of a second convolution, at many environments an instruction.
//!
//! A member's partners are ranked, and each in turn is charged the least that covers every
//! environment in which it ranks last. The lanes of a vector hold the choices for one arm.

use smallvec::SmallVec;

use super::merits::Ranking;
use super::tail::{LANES, Lanes, Tail, has_hidden_layers};
use crate::bounds::environment::groups::{Embedding, Scope, Steps};
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;
use crate::network::Network;
use crate::order::Order;

pub fn can_be_ranked(network: &Network) -> bool {
    matches!(Steps::of(network).convolutions, [_, second] if second.relu || has_hidden_layers(network))
}

/// One port's partners, best first.
#[derive(Default)]
struct List {
    port: usize,
    /// How many of the member's arms the port stands for.
    arms: usize,
    mates: Vec<usize>,
    /// By partner, then neuron; and by block of partners, then neuron.
    messages: Vec<f32>,
    blocks: Vec<Lanes>,
    /// By block. Infinite until a partner has had its turn, so that no environment holds it yet.
    charges: Vec<Lanes>,
    charged: usize,
}

impl List {
    fn charge(&self, rank: usize) -> f32 {
        self.charges[rank / LANES][rank % LANES]
    }

    fn admit(&mut self, charge: f32) {
        self.charges[self.charged / LANES][self.charged % LANES] = charge;
        self.charged += 1;
    }
}

/// One member with its partners. Only the neurons that can vary there are kept.
pub struct RankedLift {
    tail: Tail,
    lists: SmallVec<[List; MAX_DEGREE]>,
    /// The list of each partner but the lists' first, best first.
    turns: Vec<usize>,
    /// By arms filled, then neuron: the input so far.
    inputs: Vec<f32>,
    /// By neuron: what an arm that is not there sends.
    nothing: Vec<Lanes>,
}

impl RankedLift {
    /// `None` if single precision would not do.
    #[inline(always)]
    pub fn new(
        embedding: &Embedding,
        scope: &Scope,
        ranking: &Ranking,
        index: usize,
        direction: &[f64],
    ) -> Option<Self> {
        let (domain, member) = (&scope.domain, &scope.domain.members[index]);
        let (base, receive) = (&embedding.base[member.group], embedding.receive(member.group));
        let input = |neuron: usize| {
            let largest = |&port: &usize| scope.most[port][neuron].max(-scope.least[port][neuron]);
            let range =
                Interval { low: scope.lowest[index][neuron], high: scope.highest[index][neuron] };
            (range, base[neuron].abs() + receive * member.ports.iter().map(largest).sum::<f64>())
        };
        let inputs = Vec::from_iter((0..base.len()).map(input));
        let tail = Tail::new(&embedding.network.convolutions[1], &inputs, direction)?;
        let neurons = &tail.neurons;

        let (width, mut turns, mut lists) = (neurons.len(), Vec::new(), SmallVec::new());
        for equal in member.ports.chunk_by(|a, b| a == b) {
            let port = equal[0];
            let mut mates =
                Vec::from_iter(domain.partners(port).map(|mate| (ranking.pair(port, mate), mate)));
            mates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            turns.extend(mates[1..].iter().map(|&(merit, _)| (merit, lists.len())));
            let blocks = mates.len().div_ceil(LANES);
            let mut list = List {
                port,
                arms: equal.len(),
                mates: mates.iter().map(|&(_, mate)| mate).collect(),
                messages: Vec::with_capacity(mates.len() * width),
                blocks: vec![[0.0; LANES]; blocks * width],
                charges: vec![[f32::INFINITY; LANES]; blocks],
                charged: 0,
            };
            for (rank, &mate) in list.mates.iter().enumerate() {
                let sent = embedding.sent(domain, mate);
                list.messages.extend(neurons.iter().map(|&neuron| (receive * sent[neuron]) as f32));
                let block = &mut list.blocks[rank / LANES * width..][..width];
                for (lanes, &value) in block.iter_mut().zip(&list.messages[rank * width..]) {
                    lanes[rank % LANES] = value;
                }
            }
            lists.push(list);
        }
        turns.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut inputs = Vec::from_iter(neurons.iter().map(|&neuron| base[neuron] as f32));
        inputs.resize((MAX_DEGREE + 1) * width, 0.0);
        Some(Self {
            tail,
            turns: turns.into_iter().map(|(_, list)| list).collect(),
            lists,
            inputs,
            nothing: vec![[0.0; LANES]; width],
        })
    }

    /// Returns the member's constant, and the charge for each port and mate.
    #[inline(always)]
    pub fn lift(mut self) -> (f64, Vec<(usize, usize, f64)>) {
        self.lists.iter_mut().for_each(|list| list.admit(0.0));
        let constant = self.most_unpaid(0, None);
        for turn in 0..self.turns.len() {
            let (list, mut needed) = (self.turns[turn], f32::NEG_INFINITY);
            for copies in 1..=self.lists[list].arms {
                self.add(copies - 1, list, self.lists[list].charged);
                needed =
                    needed.max((self.most_unpaid(copies, Some(list)) - constant) / copies as f32);
            }
            self.lists[list].admit(needed);
        }
        let charges = self.lists.iter().flat_map(|list| {
            list.mates
                .iter()
                .enumerate()
                .map(|(rank, &mate)| (list.port, mate, list.charge(rank).into()))
        });
        let charges: Vec<(_, _, f64)> = charges.collect();
        // A charge is rounded a few times for each arm.
        let largest = charges.iter().fold(0.0, |most, charge| charge.2.abs().max(most));
        let allowance = self.tail.error + 30.0 * f64::from(f32::EPSILON) * largest;
        (self.tail.constant + f64::from(constant) + allowance, charges)
    }

    /// Fills the arm after the first `filled` with a partner.
    #[inline(always)]
    fn add(&mut self, filled: usize, list: usize, rank: usize) {
        let width = self.tail.neurons.len();
        let (before, after) = self.inputs[filled * width..].split_at_mut(width);
        let message = &self.lists[list].messages[rank * width..][..width];
        for ((after, before), message) in after.iter_mut().zip(&*before).zip(message) {
            *after = before + message;
        }
    }

    /// The most by which an environment exceeds the charges of its other arms, when the first
    /// `filled` are taken from one list. The others range over the partners that have had their turn.
    #[inline(always)]
    fn most_unpaid(&mut self, filled: usize, from: Option<usize>) -> f32 {
        let mut open = SmallVec::<[usize; MAX_DEGREE]>::new();
        for (index, list) in self.lists.iter().enumerate() {
            (0..list.arms - if from == Some(index) { filled } else { 0 })
                .for_each(|_| open.push(index));
        }
        open.order_by_key(|&list| (self.lists[list].charged, list));
        let Some(last) = open.pop() else {
            let width = self.tail.neurons.len();
            return self.tail.values(&self.inputs[filled * width..][..width], &self.nothing)[0];
        };
        // An odometer over the arms before the last. Equal arms are filled in one order only.
        let (mut ranks, mut paid) = ([0; MAX_DEGREE], [0.0; MAX_DEGREE + 1]);
        let (mut most, mut changed) = ([f32::NEG_INFINITY; LANES], 0);
        loop {
            for arm in changed..open.len() {
                if arm > changed {
                    ranks[arm] = if open[arm] == open[arm - 1] { ranks[arm - 1] } else { 0 };
                }
                self.add(filled + arm, open[arm], ranks[arm]);
                paid[arm + 1] = paid[arm] + self.lists[open[arm]].charge(ranks[arm]);
            }
            let first = if open.last() == Some(&last) { ranks[open.len() - 1] } else { 0 };
            self.finish(filled + open.len(), last, first, paid[open.len()], &mut most);
            let has_more = |&arm: &usize| ranks[arm] + 1 < self.lists[open[arm]].charged;
            let Some(arm) = (0..open.len()).rfind(has_more) else {
                return most.into_iter().fold(f32::NEG_INFINITY, f32::max);
            };
            (ranks[arm], changed) = (ranks[arm] + 1, arm);
        }
    }

    /// The innermost loop: every choice for the last arm, from about the `first` on.
    #[inline(always)]
    fn finish(&mut self, filled: usize, list: usize, first: usize, paid: f32, most: &mut Lanes) {
        let (list, width) = (&self.lists[list], self.tail.neurons.len());
        let inputs = &self.inputs[filled * width..][..width];
        for block in first / LANES..list.charged.div_ceil(LANES) {
            let sums = self.tail.values(inputs, &list.blocks[block * width..][..width]);
            for lane in 0..LANES {
                let unpaid = sums[lane] - paid - list.charges[block][lane];
                most[lane] = if unpaid > most[lane] { unpaid } else { most[lane] };
            }
        }
    }
}
