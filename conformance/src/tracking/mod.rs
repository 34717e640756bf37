//! How well a PSAP keeps track of a caller who moves.
//!
//! A *stay* is the time between two service-area crossings, and N is the number of location queries
//! in it. The same [`Measures`] come from a trace ([`Quality`], [`Tally::of_events`]), and from a [`Model`] by
//! formula or by simulation.
//!
//! ```
//! use sostrace::tracking::{Model, Polling, Tally};
//!
//! // Two stays: the first is queried three times, the second never.
//! let measured = Tally::of_events(&[0.0, 60.0, 65.0], &[10.0, 30.0, 50.0, 70.0]).measures();
//! assert_eq!((measured.alpha, measured.invalid_mean), (Some(0.5), Some(10.0)));
//!
//! let predicted = Model::new(1.0, 1.0, Polling::Exponential)?.analytic();
//! assert!((predicted.alpha.unwrap() - 0.5).abs() < 1e-12);
//! # Ok::<(), sostrace::tracking::ModelError>(())
//! ```

mod call;
mod chart;
mod measures;
mod model;
mod route;
mod route_time;
mod sweep;

pub use call::{Effort, Quality};
pub use measures::{Measures, Tally};
pub use model::{Model, ModelError, Polling};
pub use route::{Route, RouteError};
pub use sweep::Sweep;
