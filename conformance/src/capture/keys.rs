//! The secrets of TLS sessions, in the key log format that TLS libraries write.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{CaptureError, limits};
use crate::text;

/// The random number of a ClientHello, by which a key log names a session.
pub(super) type Random = [u8; 32];
pub(super) type Secret = SmallVec<[u8; 48]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Label {
    /// The master secret of TLS 1.2.
    Master,
    ClientHandshake,
    ServerHandshake,
    ClientTraffic,
    ServerTraffic,
}

const LABELS: [(&str, Label); 5] = [
    ("CLIENT_RANDOM", Label::Master),
    ("CLIENT_HANDSHAKE_TRAFFIC_SECRET", Label::ClientHandshake),
    ("SERVER_HANDSHAKE_TRAFFIC_SECRET", Label::ServerHandshake),
    ("CLIENT_TRAFFIC_SECRET_0", Label::ClientTraffic),
    ("SERVER_TRAFFIC_SECRET_0", Label::ServerTraffic),
];

/// The secrets that decrypt TLS sessions. Its clones share them, and nothing prints them.
#[derive(Clone, Default)]
pub struct KeyLog(Arc<Mutex<Secrets>>);

#[derive(Default)]
struct Secrets {
    known: HashMap<(Random, Label), Secret>,
    /// The file that may grow, and how much of it has been read as whole lines.
    file: Option<(PathBuf, u64)>,
    first_damaged_line: Option<usize>,
    is_over_limit: bool,
}

impl KeyLog {
    /// Reads a file as `SSLKEYLOGFILE` gives it. Lines that are added to it later are found too,
    /// so it may belong to a program that is still running.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is too large, or has text and no secret.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, CaptureError> {
        let path = path.as_ref();
        let unreadable = |cause| CaptureError::Unreadable {
            name: format!("the key log {}", path.display()),
            cause,
        };
        let bytes = File::open(path).and_then(read_within_limit).map_err(unreadable)?;
        let log = Self::default();
        let mut secrets = log.secrets();
        let text = text::decode_lossy(&bytes);
        secrets.add(&text);
        if let Some(fault) = secrets.fault(&text) {
            return Err(unreadable(io::Error::other(fault)));
        }
        secrets.file = path.is_file().then(|| (path.to_owned(), whole_lines(&bytes) as u64));
        drop(secrets);
        Ok(log)
    }

    /// The number of the first line that names a secret and does not hold one.
    pub fn first_damaged_line(&self) -> Option<usize> {
        self.secrets().first_damaged_line
    }

    /// Takes the text of a key log, and tells whether there was room for all of it.
    pub(super) fn add(&self, text: &[u8]) -> bool {
        let mut secrets = self.secrets();
        secrets.add(&String::from_utf8_lossy(text));
        !secrets.is_over_limit
    }

    pub(super) fn find(&self, session: &Random, label: Label) -> Option<Secret> {
        let mut secrets = self.secrets();
        if !secrets.known.contains_key(&(*session, label)) {
            // A file that has gone holds no further secret, and the session is reported for that.
            let _ = secrets.catch_up();
        }
        secrets.known.get(&(*session, label)).cloned()
    }

    fn secrets(&self) -> MutexGuard<'_, Secrets> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for KeyLog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyLog").finish_non_exhaustive()
    }
}

impl Secrets {
    /// A label may stand anywhere in its line, since some servers write secrets to their own log.
    fn add(&mut self, text: &str) {
        for (number, line) in (1..).zip(text::lines(text)) {
            let is_apart = |c: char| !c.is_ascii_alphanumeric() && c != '_';
            let mut words = line.split(is_apart).filter(|word| !word.is_empty());
            let named = |word: &str| LABELS.iter().find(|it| it.0.eq_ignore_ascii_case(word));
            let Some(&(_, label)) = words.find_map(named) else { continue };
            match parse_secret(label, words) {
                Some(_) if self.known.len() == limits::SECRETS => self.is_over_limit = true,
                Some((session, secret)) => _ = self.known.insert((session, label), secret),
                None if is_comment(line) => {}
                None => _ = self.first_damaged_line.get_or_insert(number),
            }
        }
    }

    /// Why a file with this text is of no use. It never quotes the text.
    fn fault(&self, text: &str) -> Option<String> {
        if self.is_over_limit {
            return Some(format!("it has more than the limit of {} secrets", limits::SECRETS));
        }
        if !self.known.is_empty() || text::lines(text).all(is_comment) {
            return None;
        }
        Some(match self.first_damaged_line {
            Some(line) => format!("line {line} lacks a whole client random or a whole secret"),
            None if text.contains("PRIVATE KEY") => {
                "it is a private key; give the log of session secrets (SSLKEYLOGFILE)".into()
            }
            None => "no line starts with CLIENT_RANDOM or a label of TLS 1.3 traffic".into(),
        })
    }

    fn catch_up(&mut self) -> io::Result<()> {
        let Some((path, read)) = &mut self.file else { return Ok(()) };
        if path.metadata()?.len() <= *read {
            return Ok(());
        }
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(*read))?;
        let added = read_within_limit(file)?;
        let whole = whole_lines(&added);
        *read += whole as u64;
        self.add(&String::from_utf8_lossy(&added[..whole]));
        Ok(())
    }
}

fn parse_secret<'a>(
    label: Label,
    mut words: impl Iterator<Item = &'a str>,
) -> Option<(Random, Secret)> {
    let mut octets = || hex::decode(words.next()?).ok();
    let (session, secret) = (octets()?.try_into().ok()?, octets()?);
    let has_size = secret.len() == 48 || (secret.len() == 32 && label != Label::Master);
    has_size.then(|| (session, Secret::from_slice(&secret)))
}

fn is_comment(line: &str) -> bool {
    line.trim().chars().next().is_none_or(|first| first == '#')
}

/// The length of `bytes` without a last line that may still be being written.
fn whole_lines(bytes: &[u8]) -> usize {
    memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |end| end + 1)
}

fn read_within_limit(file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(limits::TEXT_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limits::TEXT_FILE {
        let limit = limits::TEXT_FILE >> 20;
        return Err(io::Error::other(format!("it is larger than the limit of {limit} MiB")));
    }
    Ok(bytes)
}
