//! The losses that stand for the messages of a log that cannot be read.

use std::collections::VecDeque;
use std::net::SocketAddr;

use crate::capture::limits;
use crate::sip_text::Banner;
use crate::{Frame, Loss, LossReason, Timestamp};

type Ends = [SocketAddr; 2];

#[derive(Default)]
pub(super) struct Gaps {
    /// The links of the last messages that were read, the latest first.
    links: VecDeque<Ends>,
    /// The time of the last such message.
    last: Option<Timestamp>,
    /// The banners of what was not read since.
    unread: Vec<Banner>,
    /// Whether some of that may have passed on any link.
    is_anywhere: bool,
}

impl Gaps {
    /// Takes word of a message that is not read.
    pub fn unread(&mut self, banner: Option<Banner>) {
        match banner {
            // ICMP only quotes a message.
            Some(banner) if banner.is_of_icmp || self.unread.contains(&banner) => {}
            Some(banner) if self.unread.len() < limits::LOG_LINKS => self.unread.push(banner),
            _ => self.is_anywhere = true,
        }
    }

    /// Takes a message that is read, and gives the losses between it and the one before.
    pub fn read(&mut self, time: Timestamp, ends: Ends) -> Vec<Loss> {
        let hosts = |[one, other]: Ends| (one.ip().min(other.ip()), one.ip().max(other.ip()));
        self.links.retain(|&link| hosts(link) != hosts(ends));
        self.links.push_front(ends);
        self.links.truncate(limits::LOG_LINKS);
        let before = self.last.replace(time).unwrap_or(time);
        self.losses(before.min(time), before.max(time))
    }

    /// Gives the losses behind the last message.
    pub fn finish(&mut self) -> Vec<Loss> {
        self.last.map(|last| self.losses(last, last)).unwrap_or_default()
    }

    /// They count as cut short, since a message is known to have passed.
    fn losses(&mut self, since: Timestamp, until: Timestamp) -> Vec<Loss> {
        let loss = |[from, to]: Ends, time: Option<Timestamp>| Loss {
            until: time.unwrap_or(until),
            ..Loss::new(Frame::default(), time.unwrap_or(since), from, to, LossReason::CutShort)
        };
        let mut losses: Vec<_> = self.unread.drain(..).map(|it| loss(it.ends, it.time)).collect();
        if std::mem::take(&mut self.is_anywhere) {
            losses.extend(self.links.iter().map(|&link| loss(link, None)));
        }
        losses
    }
}
