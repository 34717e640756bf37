use std::time::Duration;

use crate::Timestamp;

/// Capture time that has passed since the first frame. Unlike a timestamp it never steps back.
pub(super) type Elapsed = Duration;

/// How often deadlines are looked at.
const SWEEP: Duration = Duration::from_millis(250);
/// Frames that stay this far behind, for this long, mean that the capturing clock was set back.
const STEP: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Clock {
    latest: Option<Timestamp>,
    behind_since: Option<Timestamp>,
    now: Elapsed,
    next_sweep: Elapsed,
}

impl Clock {
    #[inline]
    pub fn now(&self) -> Elapsed {
        self.now
    }

    /// Takes a frame's time, and tells whether deadlines should be looked at.
    #[inline]
    pub fn advance(&mut self, time: Timestamp) -> bool {
        let latest = self.latest.get_or_insert(time);
        if let Some(passed) = time.checked_sub(*latest) {
            self.now = (self.now + passed).min(Duration::MAX / 2);
            (*latest, self.behind_since) = (time, None);
        } else if *latest - time < STEP {
            self.behind_since = None;
        } else if time.abs_diff(*self.behind_since.get_or_insert(time)) >= STEP {
            (*latest, self.behind_since) = (time, None);
        }
        let due = self.now >= self.next_sweep;
        if due {
            self.next_sweep = self.now + SWEEP;
        }
        due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn elapsed(seconds: &[u64]) -> u64 {
        let mut clock = Clock::default();
        seconds.iter().for_each(|&time| _ = clock.advance(Duration::from_secs(time)));
        clock.now().as_secs()
    }

    #[test]
    fn time_goes_on_after_the_clock_is_set_back() {
        assert_eq!(elapsed(&[1000, 1001, 10, 11, 12, 13]), 3);
    }

    #[test]
    fn interfaces_whose_clocks_differ_do_not_speed_it_up() {
        assert_eq!(elapsed(&[100, 50, 101, 51, 102, 52, 103]), 3);
    }
}
