use std::collections::BTreeMap;

use super::tls::Unread;
use crate::capture::file::Record;
use crate::capture::{Account, Content, Summary, Warning};
use crate::{Frame, LossReason, Protocol};

const EXAMPLES: usize = 5;
/// A damaged file can name any number of link types. Those beyond this share the last account.
const ACCOUNTS: usize = 256;

/// A [`Summary`] in the making.
#[derive(Default)]
pub(super) struct Tally {
    summary: Summary,
    /// The account of the last frame, which is most often that of the next.
    recent: usize,
    warnings: BTreeMap<&'static str, usize>,
    pub unread_tls: Unread,
}

impl Tally {
    #[inline]
    pub fn frames(&self) -> u64 {
        self.summary.frames
    }

    #[inline]
    pub fn count(&mut self, record: &Record, content: Content) {
        let summary = &mut self.summary;
        summary.frames += 1;
        summary.first = Some(summary.first.map_or(record.time, |first| first.min(record.time)));
        summary.last = summary.last.max(Some(record.time));
        self.add(record.frame, content);
    }

    /// Moves a frame that was counted before it was known what it is a part of.
    pub fn recount(&mut self, frame: Frame, from: Content, to: Content) {
        let account = self.account(from);
        if from != to && account.frames > 0 {
            account.frames -= 1;
            account.examples.retain(|&example| example != frame);
            self.add(frame, to);
        }
    }

    #[inline]
    fn add(&mut self, frame: Frame, content: Content) {
        let account = self.account(content);
        account.frames += 1;
        if account.examples.len() < EXAMPLES {
            account.examples.push(frame);
        }
    }

    #[inline]
    fn account(&mut self, content: Content) -> &mut Account {
        if self.summary.accounts.get(self.recent).is_none_or(|account| account.content != content) {
            self.recent = self.find(content);
        }
        &mut self.summary.accounts[self.recent]
    }

    fn find(&mut self, content: Content) -> usize {
        let accounts = &mut self.summary.accounts;
        let is_link = |content| matches!(content, Content::UnknownLink(_));
        let shared = accounts.len() >= ACCOUNTS && is_link(content);
        let own = accounts.iter().position(|account| account.content == content);
        let found = own.or_else(|| accounts.iter().rposition(|it| shared && is_link(it.content)));
        found.unwrap_or_else(|| {
            accounts.push(Account { content, frames: 0, examples: Vec::new() });
            accounts.len() - 1
        })
    }

    pub fn message(&mut self, protocol: Protocol) {
        *self.summary.messages.entry(protocol).or_default() += 1;
    }

    pub fn loss(&mut self, reason: LossReason) {
        *self.summary.losses.entry(reason).or_default() += 1;
    }

    /// Keeps the first warning of each `kind`, and counts the others.
    pub fn warn(&mut self, frame: Frame, kind: &'static str, message: impl FnOnce() -> String) {
        let warnings = &mut self.summary.warnings;
        let index = *self.warnings.entry(kind).or_insert_with(|| {
            warnings.push(Warning { frame, count: 0, message: message() });
            warnings.len() - 1
        });
        warnings[index].count += 1;
    }

    pub fn into_summary(mut self) -> Summary {
        self.summary.warnings.extend(self.unread_tls.into_warnings());
        let accounts = &mut self.summary.accounts;
        accounts.retain(|account| account.frames > 0);
        accounts.sort_by_key(|account| (std::cmp::Reverse(account.frames), account.content));
        accounts.iter_mut().for_each(|account| account.examples.sort_unstable());
        self.summary
    }
}
