//! TLS 1.2 and 1.3: records in, plaintext out. It knows neither the transport nor what is carried.
//!
//! Which key a record has is found by trying: the one in use, then the one that would follow it.
//! So nothing but the hellos has to be understood, and reading goes on after a gap.

mod cipher;
mod derive;
mod hello;
mod suite;
mod unread;

use cipher::Key;
use hello::{ClientHello, Hello, Hellos, ServerHello, TLS_1_2, TLS_1_3};
use suite::Suite;
pub(super) use unread::{Cause, Unread};

use crate::capture::keys::{KeyLog, Label, Random, Secret};
use crate::capture::limits;

/// The content type, the version and the length.
pub(super) const HEADER: usize = 5;
const CHANGE_CIPHER_SPEC: u8 = 20;
const HANDSHAKE: u8 = 22;
const APPLICATION_DATA: u8 = 23;
/// A header, one octet and the shortest tag.
const SMALLEST_RECORD: usize = HEADER + 1 + 8;

/// The length of the record that `bytes` start with, if they do.
pub(super) fn record_length(bytes: &[u8]) -> Option<usize> {
    let [20..=23, 3, 0..=4, high @ ..=0x48, low, ..] = *bytes else { return None };
    Some(HEADER + usize::from(u16::from_be_bytes([high, low])))
}

/// Where a record with data seems to start, in octets that follow a gap.
pub(super) fn find_record(bytes: &[u8]) -> Option<usize> {
    let mut headers = memchr::memmem::find_iter(bytes, &[APPLICATION_DATA, 3, 3]);
    headers.find(|&at| record_length(&bytes[at..]).is_some())
}

/// A key, and how far it has been used.
struct Epoch {
    key: Key,
    sequence: u64,
    stage: Stage,
}

enum Stage {
    /// The key of TLS 1.2, which lasts until the next ChangeCipherSpec.
    Master,
    Handshake,
    Traffic(Secret),
}

/// What one side writes.
#[derive(Default)]
struct Writer {
    hellos: Hellos,
    /// The hellos that its last ChangeCipherSpec put in force. A renegotiation brings new ones.
    in_force: Option<(Random, ServerHello)>,
    epoch: Option<Epoch>,
    /// At most so many records have passed since the last that was opened.
    unseen: u64,
    /// The records in a row that were not opened.
    failures: u32,
}

/// Both directions of a TLS connection. A side is 0 or 1, whichever of them the client is.
#[derive(Default)]
pub(super) struct Decryption {
    client: Option<(usize, ClientHello)>,
    server: Option<ServerHello>,
    writers: [Writer; 2],
    has_opened: bool,
    is_hopeless: bool,
}

impl Decryption {
    /// Takes a whole record, and gives its application data, which is empty if it has none.
    pub fn open(&mut self, side: usize, record: &[u8], logs: &[KeyLog]) -> Result<Vec<u8>, Cause> {
        let outer_kind = record[0];
        if outer_kind == CHANGE_CIPHER_SPEC {
            self.change_cipher(side);
            return Ok(Vec::new());
        }
        let Writer { in_force, epoch, .. } = &self.writers[side];
        let is_ciphered = outer_kind == APPLICATION_DATA || in_force.is_some() || epoch.is_some();
        let opened = match is_ciphered {
            true => self.decrypt(side, record, logs),
            false => Ok((outer_kind, record[HEADER..].to_vec())),
        };
        match opened {
            Ok((APPLICATION_DATA, data)) => return Ok(data),
            Ok((HANDSHAKE, content)) if outer_kind == HANDSHAKE => self.handshake(side, &content),
            Err(cause) if outer_kind == APPLICATION_DATA => return Err(cause),
            _ => {}
        }
        Ok(Vec::new())
    }

    /// Notes that `length` octets of a side are missing, and with them any number of records.
    pub fn miss(&mut self, side: usize, length: usize) {
        let writer = &mut self.writers[side];
        writer.unseen = writer.unseen.saturating_add((1 + length / SMALLEST_RECORD) as u64);
        writer.hellos = Hellos::default();
    }

    /// Takes the start of a record whose end is missing. It gives a cause if that record has data
    /// and could not have been opened either.
    pub fn miss_end(&mut self, side: usize, start: &[u8], logs: &[KeyLog]) -> Option<Cause> {
        self.miss(side, 0);
        if self.has_opened || start.first() != Some(&APPLICATION_DATA) {
            return None;
        }
        let cause = self.next_epochs(side, logs).err()?;
        Some(self.fail(side, cause))
    }

    pub fn has_opened(&self) -> bool {
        self.has_opened
    }

    /// Whether no record has been opened, and none will be.
    pub fn is_hopeless(&self) -> bool {
        self.is_hopeless && !self.has_opened
    }

    /// The client's side, and the name that it asked for.
    pub fn client(&self) -> Option<(usize, Option<&str>)> {
        self.client.as_ref().map(|(side, hello)| (*side, hello.server_name.as_deref()))
    }

    pub fn buffered(&self) -> usize {
        self.writers.iter().map(|writer| writer.hellos.buffered()).sum()
    }

    /// Drops the hellos that are not whole.
    pub fn give_up(&mut self) {
        let unfinished = self.writers.iter_mut().filter(|writer| writer.hellos.buffered() > 0);
        unfinished.for_each(|writer| writer.hellos = Hellos::default());
    }

    fn handshake(&mut self, side: usize, content: &[u8]) {
        match self.writers[side].hellos.push(content) {
            Some(Hello::Client(hello)) => self.client = Some((side, hello)),
            Some(Hello::Server(hello)) => self.server = Some(hello),
            None => {}
        }
    }

    fn hellos(&self) -> Option<(Random, ServerHello)> {
        Some((self.client.as_ref()?.1.random, self.server?))
    }

    /// In TLS 1.3 the message is only there to please middleboxes.
    fn change_cipher(&mut self, side: usize) {
        if let in_force @ Some((_, server)) = self.hellos()
            && server.version != TLS_1_3
        {
            self.writers[side] = Writer { in_force, ..Writer::default() };
        }
    }

    fn decrypt(
        &mut self,
        side: usize,
        record: &[u8],
        logs: &[KeyLog],
    ) -> Result<(u8, Vec<u8>), Cause> {
        let Writer { unseen, failures, .. } = self.writers[side];
        let open = |epoch: &mut Epoch| {
            let numbers = epoch.sequence..=epoch.sequence + unseen.min(limits::TLS_RECORDS_MISSED);
            let mut tries = numbers.take_while(|_| failures < limits::TLS_FAILURES);
            let (number, opened) = tries.find_map(|it| Some((it, epoch.key.open(it, record)?)))?;
            epoch.sequence = number + 1;
            Some(opened)
        };
        let opened = match self.writers[side].epoch.as_mut().and_then(open) {
            Some(opened) => opened,
            None => self.advance(side, logs, open).map_err(|cause| self.fail(side, cause))?,
        };
        let writer = &mut self.writers[side];
        (writer.unseen, writer.failures, self.has_opened) = (0, 0, true);
        Ok(opened)
    }

    /// Moves a side on to the first of its next epochs with which `open` succeeds.
    fn advance<T>(
        &mut self,
        side: usize,
        logs: &[KeyLog],
        open: impl Fn(&mut Epoch) -> Option<T>,
    ) -> Result<T, Cause> {
        let epochs = self.next_epochs(side, logs)?;
        let present = &mut self.writers[side].epoch;
        let cause = match (&present, &epochs[..]) {
            (None, [Epoch { stage: Stage::Traffic(_), .. }]) => Cause::SomeSecrets,
            _ => Cause::WrongKey,
        };
        let fits = |mut epoch| Some((open(&mut epoch)?, epoch));
        let (opened, epoch) = epochs.into_iter().find_map(fits).ok_or(cause)?;
        *present = Some(epoch);
        Ok(opened)
    }

    fn fail(&mut self, side: usize, cause: Cause) -> Cause {
        let offers_early_data =
            self.client.as_ref().is_some_and(|(own, hello)| *own == side && hello.sends_early_data);
        let writer = &mut self.writers[side];
        writer.unseen = writer.unseen.saturating_add(1);
        writer.failures = writer.failures.saturating_add(1);
        let is_early = offers_early_data
            && writer.epoch.is_none()
            && matches!(cause, Cause::NoHandshake | Cause::WrongKey);
        let cause = if is_early { Cause::EarlyData } else { cause };
        // A key may still come: from a later block of the file, or from a log that grows.
        self.is_hopeless |= writer.failures >= limits::TLS_FAILURES
            || matches!(cause, Cause::NoHandshake | Cause::Unsupported);
        cause
    }

    /// The epochs that may follow a side's present one.
    fn next_epochs(&self, side: usize, logs: &[KeyLog]) -> Result<Vec<Epoch>, Cause> {
        let writer = &self.writers[side];
        let (session, server) = writer.in_force.or(self.hellos()).ok_or(Cause::NoHandshake)?;
        let is_read = matches!(server.version, TLS_1_2 | TLS_1_3) && !server.is_compressed;
        let suite = Suite::numbered(server.suite).filter(|_| is_read).ok_or(Cause::Unsupported)?;
        let is_client = self.client.as_ref().is_some_and(|(own, _)| *own == side);
        let find = |label| logs.iter().find_map(|log| log.find(&session, label));
        let epoch = |key: Option<Key>, stage| Some(Epoch { key: key?, sequence: 0, stage });
        let traffic = |secret: Secret| {
            epoch(derive::from_traffic(suite, &secret), Stage::Traffic(secret.clone()))
        };
        let (handshake_label, traffic_label) = match is_client {
            true => (Label::ClientHandshake, Label::ClientTraffic),
            false => (Label::ServerHandshake, Label::ServerTraffic),
        };
        let epochs = match writer.epoch.as_ref().map(|epoch| &epoch.stage) {
            Some(Stage::Master) => [None, None],
            Some(Stage::Traffic(secret)) => {
                [derive::updated(suite, secret).and_then(traffic), None]
            }
            Some(Stage::Handshake) => {
                [traffic(find(traffic_label).ok_or(Cause::SomeSecrets)?), None]
            }
            None if server.version == TLS_1_2 => {
                let master = find(Label::Master).ok_or(Cause::NoKey)?;
                let key = derive::from_master(suite, &master, (&session, &server), is_client);
                [epoch(key, Stage::Master), None]
            }
            None => match (find(handshake_label), find(traffic_label)) {
                (None, None) => return Err(Cause::NoKey),
                (first, second) => [
                    first.and_then(|it| epoch(derive::from_traffic(suite, &it), Stage::Handshake)),
                    second.and_then(traffic),
                ],
            },
        };
        Ok(epochs.into_iter().flatten().collect())
    }
}
