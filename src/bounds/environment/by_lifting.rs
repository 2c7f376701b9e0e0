//! Prices for three convolutions. A pass over every depth-2 environment is slow, so one pass lifts
//! all of the head's first-layer weights at once, and serves a whole subtree. A region lifts its own
//! direction, which is tighter, only when those prices stop making progress.

use std::sync::Arc;

use ndarray::Array2;

use super::builder::Guide;
use super::kernels::dot;
use super::node::Region;
use super::slack::Slacks;
use super::lifting::{Coverage, Lifted, Lifter};
use super::master::Lagrangian;
use super::appraisal;
use super::room::Room;
use super::visit::{End, Progress, Visit};

/// Shared prices are lifted again once the environments have become this many times fewer.
const SHRINKAGE: f64 = 8.0;

impl Visit<'_> {
    /// With two convolutions, the split bound is quick enough that nothing need be shared.
    pub fn shares_prices(&self) -> bool {
        self.embedding.depth() == 3 && appraisal::applies_to(self.embedding.network)
    }

    /// The environments that the sharpest guide allows.
    pub fn slacks(&self) -> Slacks {
        let Region { scope, sharpest, .. } = &*self.region;
        match sharpest.as_ref().filter(|_| self.sieve.cutoff().is_finite()) {
            Some(guide) => Slacks::under(guide, &scope.domain, self.sieve.cutoff()),
            None => Slacks::none(&scope.domain, scope.environments),
        }
    }

    /// The environments to lift the region's own direction over, if that beats sweeping for this
    /// many steps. The last such lift covered `covered`.
    pub fn worth_lifting(&self, covered: f64, steps: f64) -> Option<Slacks> {
        let slacks = appraisal::applies_to(self.embedding.network).then(|| self.slacks())?;
        let per_step = if self.embedding.depth() == 2 { 100.0 } else { 30.0 };
        let affordable = if steps < self.tuning.long_sweep { per_step * steps } else { f64::INFINITY };
        (slacks.environments < affordable.min(self.tuning.most_lifted).min(covered / super::knob("RL", 2.0))).then_some(slacks)
    }

    /// Makes sure that the region has shared prices, tight around the best molecules along `aim`.
    pub fn refresh_shared_prices(&mut self, aim: &[f64]) -> Progress {
        let slacks = self.slacks();
        if self.region.shared.as_ref().is_none_or(|shared| shared.environments > super::knob("SH", SHRINKAGE) * slacks.environments) {
            self.region.shared = Some(Arc::new(self.lift(Some(self.head.first_weights()), aim, &slacks)?));
            self.region.head.iter_mut().flatten().for_each(|neuron| neuron.tightened_at = usize::MAX);
        }
        Ok(())
    }

    /// Lifts the Lagrangian's direction. Each lift flatters different molecules, so its mean with
    /// the sharpest guide so far is often sharper than both.
    pub fn tighten_by_lifting(&mut self, lagrangian: &Lagrangian, slacks: &Slacks) -> Progress<Guide> {
        let earlier = self.region.sharpest.clone();
        let prices = self.lift(None, &lagrangian.direction, slacks)?.along(&[1.0], &self.region.scope.domain);
        let lifted = self.tighten_with(prices, lagrangian)?;
        let Some(earlier) = earlier else { return Ok(lifted) };
        let (better, worse) = if lifted.bound() < earlier.bound() { (&lifted, &*earlier) } else { (&*earlier, &lifted) };
        let [first, second] = [better, worse].map(|guide| guide.prices.within(&guide.scope.domain, &self.region.scope.domain));
        for weight in [0.5, 0.25, 0.1] {
            let offset = (1.0 - weight) * better.offset + weight * worse.offset;
            let blend = self.guide_from(first.blended(&second, weight), offset, better.bound() - offset)?;
            trace!("     blend {weight} {:.1} of {:.1} {:.1}", blend.bound() - self.sieve.cutoff(), lifted.bound() - self.sieve.cutoff(), earlier.bound() - self.sieve.cutoff());
            if blend.bound() < better.bound() {
                return self.tighten_by(blend);
            }
        }
        Ok(better.clone())
    }

    /// An estimate along `aim` comes first, to move the focus and to rank the partners.
    fn lift(&mut self, shared: Option<&Array2<f64>>, aim: &[f64], slacks: &Slacks) -> Progress<Lifted> {
        if self.region.sharpest.is_some() {
            // The molecules that the prices need not cover may score up to the cutoff.
            self.sieve.keeps(self.sieve.cutoff());
        }
        let start = std::time::Instant::now();
        let mut guess = self.estimate(aim)?;
        for _ in 0..(slacks.environments / (100.0 * self.region.scope.extent as f64)).min(super::knob("ES", 0.0)) as usize {
            guess = self.estimate(aim)?;
        }
        let domain = &guess.scope.domain;
        let mut merit = guess.trees.with_pair(domain, &guess.prices);
        if self.region.sharpest.is_some() {
            let (a, b) = (super::knob("MA", 0.0), super::knob("MB", 1.0) * self.gap());
            merit.iter_mut().zip(&slacks.shares).for_each(|(merit, share)| *merit = a * *merit - b * share + 1e-9 * *merit);
        }
        let merit = &merit;
        let room = &Room::new(&self.embedding.groups, &guess, slacks, self.region.limits.rings().high == 0.0);
        let middle = start.elapsed();
        let lifted = self.lifter(shared, aim, Coverage::All { merit, room });
        trace!("  lift {} envs {:.1e} live {:.1e} {middle:?} {:?}", shared.is_some(), guess.scope.environments, slacks.environments, start.elapsed());
        lifted
    }

    /// Guesses at the prices along `aim`, and moves the focus to the molecules that they favour.
    fn estimate(&mut self, aim: &[f64]) -> Progress<Guide> {
        let prices = self.lifter(None, aim, Coverage::Estimate)?.along(&[1.0], &self.region.scope.domain);
        let expected = self.region.sketches.iter().map(|sketch| dot(aim, &sketch.pooled)).reduce(f64::max);
        let guess = self.guide_from(prices, 0.0, expected.unwrap_or(0.0))?;
        trace!("     estimate {:.1} over expected", guess.bound() - expected.unwrap_or(0.0));
        Arc::make_mut(&mut self.region.focus).follow(&guess.scope.domain, &guess.prices, &guess.trees);
        Ok(guess)
    }

    fn lifter(&self, shared: Option<&Array2<f64>>, aim: &[f64], coverage: Coverage) -> Progress<Lifted> {
let aim = as_row(aim);
let (directions, opposites) = (shared.unwrap_or(&aim), shared.is_some());
        let (scope, focus) = (&self.region.scope, &*self.region.focus);
        let lifter = Lifter { embedding: self.embedding, scope, focus, directions, opposites, coverage, stop: self.run.stop };
        lifter.lift().ok_or(End::Stopped)
    }
}

fn as_row(direction: &[f64]) -> Array2<f64> {
    ndarray::aview1(direction).insert_axis(ndarray::Axis(0)).to_owned()
}
