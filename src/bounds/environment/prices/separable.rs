//! The separable bound on the second convolution.

use super::focus::Focus;
use crate::bounds::envelope::pulled_back;
use crate::bounds::environment::groups::{Embedding, Member, Scope};
use crate::bounds::environment::kernels::{NONE, add_scaled, floored_sum, larger};
use crate::bounds::environment::rows::Rows;
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;

/// Bounds the second convolution at one centre by a sum over its arms.
///
/// A neuron with positive weight uses `relu(Σ xⱼ) ≤ Σ relu(xⱼ + θⱼ)` for shifts θ that add up to
/// zero, and one with negative weight uses `relu(x) ≥ αx` for a slope α in [0, 1]. Both are exact
/// at the focus, and wherever the neuron keeps its sign. With one arm, the first is an equality.
pub struct SeparableBound<'a> {
    embedding: &'a Embedding<'a>,
    scope: &'a Scope,
    /// By arm, then neuron: the message at the focus, and how far it can move towards the kink.
    reference: Rows,
    room: Rows,
    /// The rest are by neuron. The input at the focus, in units of a message.
    margin: Vec<f64>,
    slope: Vec<f64>,
    /// The weight on a message, and whether it is separated rather than linear.
    weights: Vec<f64>,
    separated: Vec<bool>,
    scratch: [Vec<f64>; 2],
    /// Where a neuron's messages start, with their weight and their floor.
    terms: Vec<(usize, f64, f64)>,
}

impl<'a> SeparableBound<'a> {
    pub fn new(embedding: &'a Embedding<'a>, scope: &'a Scope) -> Self {
        let blank = vec![0.0; embedding.base.width()];
        Self {
            embedding,
            scope,
            reference: Rows::filled(MAX_DEGREE, blank.len(), 0.0),
            room: Rows::filled(MAX_DEGREE, blank.len(), 0.0),
            margin: blank.clone(),
            slope: blank.clone(),
            weights: blank.clone(),
            separated: vec![false; blank.len()],
            scratch: [blank.clone(), blank],
            terms: Vec::new(),
        }
    }

    /// Fills the member's rows of `one_way`, and returns the constant that goes with them.
    #[inline(always)]
    pub fn price(
        &mut self,
        index: usize,
        direction: &[f64],
        focus: &Focus,
        one_way: &mut [f64],
    ) -> f64 {
        let (scope, member) = (self.scope, &self.scope.domain.members[index]);
        self.aim(index, focus);
        let mut constant = self.weigh(index, direction);
        self.share_margins(member);
        for (arm, &port) in member.ports.iter().enumerate() {
            if member.ports[..arm].contains(&port) {
                continue;
            }
            let copies = member.ports.iter().filter(|&&other| other == port).count() as f64;
            let first = scope.domain.ports[port].mates.start;
            self.terms.clear();
            let floors = self.reference[arm].iter().zip(&self.room[arm]).zip(&self.margin);
            for (neuron, (((reference, room), margin), (&weight, &separated))) in
                floors.zip(self.weights.iter().zip(&self.separated)).enumerate()
            {
                if weight != 0.0 {
                    let floor = if separated { reference - margin * room } else { NONE };
                    constant -= if separated { copies * weight * floor } else { 0.0 };
                    self.terms.push((neuron * scope.sent.width() + first, weight, floor));
                }
            }
            floored_sum(&mut one_way[scope.domain.row(port)], scope.sent.all(), &self.terms);
        }
        constant
    }

    /// Sets the weights, and returns the constant of the neurons that are bounded by lines.
    #[inline(always)]
    fn weigh(&mut self, index: usize, direction: &[f64]) -> f64 {
        let (member, second) =
            (&self.scope.domain.members[index], &self.embedding.network.convolutions[1]);
        let mut constant = 0.0;
        if second.after.is_empty() {
            self.weights.copy_from_slice(direction);
        } else {
            let ranges = Interval::all_rectified_if(&self.scope.second_input(index), second.relu);
            let (weights, offset) = pulled_back(&second.after, &ranges, direction.into());
            (self.weights, constant) = (weights.to_vec(), offset);
        }
        let (receive, arms) = (self.embedding.receive(member.group), member.ports.len());
        let ranges = self.scope.lowest[index].iter().zip(&self.scope.highest[index]);
        let inputs = ranges.zip(self.embedding.base[member.group].iter().zip(&self.slope));
        for ((weight, separated), ((&low, &high), (base, &slope))) in
            self.weights.iter_mut().zip(&mut self.separated).zip(inputs)
        {
            let kinked = second.relu & (low < 0.0);
            let is_off = second.relu & (high <= 0.0);
            *separated = kinked & !is_off & ((*weight > 0.0) | (arms == 1));
            *weight *= if is_off {
                0.0
            } else if kinked & !*separated {
                slope
            } else {
                1.0
            };
            constant += if *separated { 0.0 } else { *weight * base };
            *weight *= receive;
        }
        constant
    }

    /// Shares the focus's distance from the kink between the arms, by the room that each has.
    #[inline(always)]
    fn share_margins(&mut self, member: &Member) {
        let (arms, total) = (0..member.ports.len(), &mut self.scratch[0]);
        self.margin.fill(0.0);
        add_scaled(
            &mut self.margin,
            1.0 / self.embedding.receive(member.group),
            &self.embedding.base[member.group],
        );
        arms.clone().for_each(|arm| add_scaled(&mut self.margin, 1.0, &self.reference[arm]));
        total.fill(0.0);
        for (arm, &port) in arms.zip(&member.ports) {
            let limits = self.scope.least[port].iter().zip(&self.scope.most[port]);
            let at_focus = self.reference[arm].iter().zip(&self.margin);
            for (room, ((least, most), (reference, &margin))) in
                self.room[arm].iter_mut().zip(limits.zip(at_focus))
            {
                *room = (if margin > 0.0 { *least } else { *most } - reference).abs() + 1e-100;
            }
            add_scaled(total, 1.0, &self.room[arm]);
        }
        for arm in 0..member.ports.len() {
            self.room[arm].iter_mut().zip(&*total).for_each(|(room, total)| *room /= total);
        }
    }

    /// Sets the references, equal on equal arms, and the slopes.
    #[inline(always)]
    fn aim(&mut self, index: usize, focus: &Focus) {
        let member = &self.scope.domain.members[index];
        let (recent, [input, total]) = (focus.on(member.group), &mut self.scratch);
        let mut first = 0;
        for equal in member.ports.chunk_by(|a, b| a == b) {
            let arms = first..first + equal.len();
            input.fill(0.0);
            if recent.is_empty() {
                add_scaled(input, 0.5, &self.scope.least[equal[0]]);
                add_scaled(input, 0.5, &self.scope.most[equal[0]]);
            }
            for &other in recent.iter().flat_map(|neighbours| &neighbours[arms.clone()]) {
                add_scaled(
                    input,
                    1.0 / (recent.len() * equal.len()) as f64,
                    self.embedding.received(member.group, first, other),
                );
            }
            first = arms.end;
            arms.for_each(|arm| self.reference[arm].copy_from_slice(input));
        }
        // The slope that errs equally on both sides of the kink, at the focus and a little at the
        // ends of the range.
        let weight = 0.05 * recent.len().max(1) as f64;
        let ranges = self.scope.lowest[index].iter().zip(&self.scope.highest[index]);
        for ((on, total), (&low, &high)) in self.slope.iter_mut().zip(total.iter_mut()).zip(ranges)
        {
            *on = weight * larger(high, 0.0);
            *total = *on + weight * larger(-low, 0.0) + 1e-300;
        }
        for neighbours in recent {
            self.embedding.second_input(member.group, neighbours.iter().copied(), input);
            for ((on, total), &input) in self.slope.iter_mut().zip(total.iter_mut()).zip(&*input) {
                *on += larger(input, 0.0);
                *total += input.abs();
            }
        }
        self.slope.iter_mut().zip(&*total).for_each(|(on, total)| *on /= total);
    }
}
