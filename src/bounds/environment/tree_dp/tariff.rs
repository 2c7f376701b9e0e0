//! A dual bound without its chart.

use std::sync::Arc;

use super::dual_bound::DualBound;
use crate::bounds::environment::groups::Scope;
use crate::bounds::environment::kernels::weighted_sum;
use crate::bounds::environment::prices::Prices;

/// Every molecule that may beat the cutoff scores at most `offset` plus its prices, whichever of
/// its ring bonds are priced as loose arms. So a weighted mean of two tariffs is one too.
pub struct Tariff {
    pub scope: Arc<Scope>,
    pub prices: Arc<Prices>,
    /// By port. Empty without rings.
    pub loose: Vec<f64>,
    pub offset: f64,
    /// What its chart gave.
    pub bound: f64,
}

impl Tariff {
    pub fn of(dual: &DualBound) -> Self {
        let (scope, prices) = (dual.scope.clone(), dual.prices.clone());
        Self {
            scope,
            prices,
            loose: dual.chart.loose.clone(),
            offset: dual.offset,
            bound: dual.bound(),
        }
    }

    /// The same, for a scope within its own.
    pub fn within(&self, scope: &Arc<Scope>) -> Self {
        let (wider, domain) = (&self.scope.domain, &scope.domain);
        let ports = domain.places_in(wider).1.into_iter();
        let prices = match Arc::ptr_eq(&self.scope, scope) {
            true => self.prices.clone(),
            false => Arc::new(self.prices.within(wider, domain)),
        };
        let loose = ports.filter_map(|old| self.loose.get(old).copied()).collect();
        Self { scope: scope.clone(), prices, loose, ..*self }
    }

    /// `weight` is that of the other, which has the same scope.
    pub fn blended(&self, other: &Self, weight: f64) -> Self {
        let mean = |own: f64, others: f64| (1.0 - weight) * own + weight * others;
        Self {
            scope: self.scope.clone(),
            prices: Arc::new(self.prices.blended(&other.prices, weight, &self.scope.domain)),
            loose: weighted_sum(&self.loose, &other.loose, [1.0 - weight, weight]),
            offset: mean(self.offset, other.offset),
            bound: mean(self.bound, other.bound),
        }
    }
}
