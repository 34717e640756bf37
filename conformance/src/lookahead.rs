//! Reads messages into events on another thread, before the checker has seen the ones before them.
//!
//! Reading asks which calls are in progress, which only the checker knows. So the answers are
//! guessed and noted, and the checker reads a message again unless it gives the same ones.

use std::cell::RefCell;
use std::collections::VecDeque;

use crate::event::read::{self, Interest};
use crate::event::{Clues, Event, Standing, Token};
use crate::message::{Message, Protocol};
use crate::settings::Settings;

const GUESSED_DIALOGS: usize = 1 << 15;

/// The part of a [`Checker`](crate::Checker)'s work that another thread can do.
pub struct Lookahead {
    profile: Settings,
    cache: read::Cache,
    /// Recent dialogs that looked like an emergency's, each in the slot of its low bits.
    dialogs: Vec<Token>,
    /// Reused from message to message.
    events: Vec<(Event, Clues)>,
}

/// What was read ahead, in the order of the messages.
#[derive(Default)]
pub struct Readings {
    /// For each message, how many guesses and events it has if it was read.
    counts: VecDeque<Option<(usize, usize)>>,
    guesses: VecDeque<Guess>,
    events: VecDeque<(Event, Clues)>,
}

enum Guess {
    Follows(Token, bool),
    DoesNotAwait(Token),
}

struct Guesser<'a> {
    dialogs: &'a [Token],
    guesses: RefCell<&'a mut VecDeque<Guess>>,
}

impl Interest for Guesser<'_> {
    fn follows(&self, dialog: Token) -> bool {
        let follows = self.dialogs[slot(dialog)] == dialog;
        self.guesses.borrow_mut().push_back(Guess::Follows(dialog, follows));
        follows
    }

    fn awaits(&self, exchange: Token) -> bool {
        self.guesses.borrow_mut().push_back(Guess::DoesNotAwait(exchange));
        false
    }
}

impl Lookahead {
    pub(crate) fn new(profile: Settings) -> Self {
        let dialogs = vec![Token::default(); GUESSED_DIALOGS];
        Self { profile, cache: read::Cache::default(), dialogs, events: Vec::new() }
    }

    /// Takes every message that the checker will be fed, in the same order.
    ///
    /// It reads SIP requests, which the guesses rest on, and with `has_time` the other messages too.
    pub fn read(&mut self, message: &Message<'_>, has_time: bool, readings: &mut Readings) {
        let is_worth_it = match message.protocol {
            Protocol::Sip => has_time || !message.bytes.starts_with(b"SIP/"),
            // Each response there depends on its request being open, which is not guessed.
            Protocol::Sbi => false,
            _ => has_time,
        };
        if !is_worth_it {
            return readings.counts.push_back(None);
        }
        let guessed = readings.guesses.len();
        let guesser =
            Guesser { dialogs: &self.dialogs, guesses: RefCell::new(&mut readings.guesses) };
        read::read(message, &self.profile, &guesser, &mut self.cache, &mut self.events);
        for (_, clues) in self.events.iter().filter(|_| message.protocol == Protocol::Sip) {
            if matches!(clues.standing, Standing::Opens | Standing::Emergency | Standing::Related) {
                clues.dialogs.iter().for_each(|&dialog| self.dialogs[slot(dialog)] = dialog);
            }
        }
        readings.counts.push_back(Some((readings.guesses.len() - guessed, self.events.len())));
        readings.events.extend(self.events.drain(..));
    }
}

impl Readings {
    /// Adds the events of the next message, if it was read and `interest` bears the guesses out.
    pub(crate) fn take(
        &mut self,
        interest: &impl Interest,
        events: &mut Vec<(Event, Clues)>,
    ) -> bool {
        let Some((guessed, count)) = self.counts.pop_front().flatten() else { return false };
        let is_right = self.guesses.drain(..guessed).all(|guess| match guess {
            Guess::Follows(dialog, follows) => interest.follows(dialog) == follows,
            Guess::DoesNotAwait(exchange) => !interest.awaits(exchange),
        });
        let read = self.events.drain(..count);
        if is_right {
            events.extend(read);
        }
        is_right
    }
}

fn slot(dialog: Token) -> usize {
    dialog.bits() as usize % GUESSED_DIALOGS
}
