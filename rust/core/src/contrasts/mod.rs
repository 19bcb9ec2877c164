//! Contrasts: losses on the scale of -2 log-likelihood, as functions of the linear predictor eta.
//! A contrast never sees X.

mod concordance;
mod constants;
mod cox;
mod curves;
mod elementary;
mod families;
mod interface;
mod kinked;
mod mean_variance;
mod means;
mod multinomial;
mod pointwise;
mod quantile;
mod rates;
mod responses;
mod risk_sets;
mod row_wise;
mod sufficient;

pub use concordance::concordance;
pub use cox::{Cox, Ties};
pub use curves::{CurveTable, Curves, NODES};
pub use families::Family;
pub use interface::{Contrast, Derivatives, Kinks, pair_index};
pub use kinked::Kinked;
pub use mean_variance::MeanVariance;
pub use multinomial::Multinomial;
pub use pointwise::{Pointwise, working_weight};
pub use responses::{Noise, Responses};
pub use risk_sets::FollowUp;
pub use row_wise::RowWise;
pub use sufficient::{BLOCK, Counted, NOTHING, Several, Sufficient};
