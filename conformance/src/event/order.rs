//! Numbers events in the order of their frames, also where reassembly has held a message back.

use std::time::Duration;

use crate::limits::REASSEMBLY_LAG;
use crate::message::{Frame, Timestamp};

/// Numbers grow with time, so that there is room between them for a message that comes late.
#[derive(Default)]
pub struct Order {
    /// The newest frame so far, its time, and the number of its last event.
    newest: (Frame, Timestamp, u64),
    /// The frame and the number of the last event that was held back.
    held_back: (Frame, u64),
}

impl Order {
    pub fn next(&mut self, frame: Frame, time: Timestamp) -> u64 {
        let (newest_frame, newest_time, newest) = self.newest;
        // Time that steps back from one frame to the next is the capture's, and changes no order.
        let is_older = frame.file != newest_frame.file || frame.number < newest_frame.number;
        match newest_time
            .checked_sub(time)
            .filter(|lag| is_older && !lag.is_zero() && *lag <= REASSEMBLY_LAG)
        {
            Some(_) if self.held_back.0 == frame => self.held_back.1 += 1,
            Some(lag) => self.held_back = (frame, newest.saturating_sub(steps(lag))),
            None => {
                self.newest = (
                    frame,
                    time,
                    newest + steps(time.saturating_sub(newest_time)) + STEPS_PER_EVENT,
                );
                return self.newest.2;
            }
        }
        self.held_back.1
    }

    /// For an event whose message has been put in its place already.
    pub fn next_in_turn(&mut self) -> u64 {
        self.newest.2 += STEPS_PER_EVENT;
        self.newest.2
    }
}

/// Leaves a number free for an answer that is captured just before its request.
const STEPS_PER_EVENT: u64 = 2;

fn steps(elapsed: Duration) -> u64 {
    elapsed.min(REASSEMBLY_LAG).as_nanos() as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order_of(frames: &[(u64, u64)]) -> Vec<u64> {
        let mut order = Order::default();
        let mut number = |(frame, millis): (u64, u64)| {
            (order.next(Frame::new(0, frame), Duration::from_millis(millis)), frame)
        };
        let mut numbered: Vec<_> = frames.iter().copied().map(&mut number).collect();
        numbered.sort();
        assert!(numbered.windows(2).all(|pair| pair[0].0 < pair[1].0));
        numbered.into_iter().map(|(_, frame)| frame).collect()
    }

    #[test]
    fn a_message_that_was_held_back_takes_the_place_of_its_frame() {
        assert_eq!(
            order_of(&[(1, 1000), (3, 1020), (4, 3000), (2, 1010), (2, 1010), (5, 3001)]),
            [1, 2, 2, 3, 4, 5]
        );
    }

    #[test]
    fn time_that_steps_back_changes_nothing() {
        assert_eq!(order_of(&[(1, 5000), (2, 4990), (3, 4990), (4, 10)]), [1, 2, 3, 4]);
    }
}
