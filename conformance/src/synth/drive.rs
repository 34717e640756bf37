//! The movement of a caller in a long call, and the times at which the PSAP polls.

use std::io::{self, BufWriter, Write};
use std::ops::RangeInclusive;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, Gamma};

use super::call::Call;
use super::caller::Place;
use super::message::utc;
use super::{SynthError, within};
use crate::Timestamp;
use crate::tracking::{Model, Polling};

const MEAN_STAYS: RangeInclusive<f64> = 1.0..=86_400.0;
/// The caller stays put for this long, while the call is set up.
const SETUP: Duration = Duration::from_secs(5);

/// A caller who crosses service areas as a [`Model`] has it.
///
/// By default the stays and the polls are exponential, with the same mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drive {
    model: Model,
    stays: u32,
    mean_stay: Duration,
}

impl Default for Drive {
    fn default() -> Self {
        let model = Model::new(1.0, 1.0, Polling::Exponential).expect("both are within range");
        Self { model, stays: Self::STAYS, mean_stay: Self::MEAN_STAY }
    }
}

impl Drive {
    /// The default number of stays.
    pub const STAYS: u32 = 100;
    /// The default mean stay.
    pub const MEAN_STAY: Duration = Duration::from_secs(60);

    /// A drive of so many whole `stays`. `mean_stay` is the model's 1/μ, from a second to a day.
    pub fn new(model: Model, stays: u32, mean_stay: Duration) -> Result<Self, SynthError> {
        within("mean stay in seconds", MEAN_STAYS, mean_stay.as_secs_f64())?;
        Ok(Self { model, stays, mean_stay })
    }

    /// The time from one poll to the next.
    pub(super) fn interval(&self, random: &mut impl Rng) -> Duration {
        let share = if self.model.polling == Polling::Fixed { 1.0 } else { random.sample(Exp1) };
        self.mean_stay.mul_f64(share / self.model.rate)
    }
}

/// When the caller enters which service area. The first crossing begins the first whole stay.
pub(super) struct Crossings {
    random: ChaCha8Rng,
    /// `None` for stays of constant length.
    residence: Option<Gamma<f64>>,
    mean_stay: Duration,
    left: u64,
    time: Timestamp,
    place: Place,
}

impl Crossings {
    /// Must be the first use of the call's randomness, so that the route can be drawn again.
    pub fn of(call: &mut Call) -> Self {
        let Drive { model, stays, mean_stay } = call.settings.drive;
        Self {
            random: ChaCha8Rng::from_rng(&mut call.random),
            residence: model.residence(),
            mean_stay,
            left: u64::from(stays) + 1,
            time: call.now + SETUP,
            place: call.place,
        }
    }
}

impl Iterator for Crossings {
    type Item = (Timestamp, Place);

    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        let (time, share) = (self.time, self.residence.map_or(1.0, |it| self.random.sample(it)));
        // The route's rows must differ in time, however short a stay is drawn.
        self.time += self.mean_stay.mul_f64(share).max(Duration::from_micros(1));
        self.place = self.place.next();
        Some((time, self.place))
    }
}

pub(super) fn write_route(call: &mut Call, output: impl Write) -> io::Result<()> {
    let mut output = BufWriter::new(output);
    writeln!(output, "time,service_area")?;
    for (time, place) in std::iter::once((call.now, call.place)).chain(Crossings::of(call)) {
        writeln!(output, "{:.6},{}", utc(time), place.sai())?;
    }
    output.flush()
}
