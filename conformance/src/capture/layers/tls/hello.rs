//! The two messages of a handshake that say which session it is and how it is ciphered.

use crate::capture::keys::Random;
use crate::capture::limits;

pub(super) const TLS_1_2: u16 = 0x0303;
pub(super) const TLS_1_3: u16 = 0x0304;

const CLIENT_HELLO: u8 = 1;
const SERVER_HELLO: u8 = 2;
/// The type and the length.
const HEADER: usize = 4;

const SERVER_NAME: u16 = 0;
const ENCRYPT_THEN_MAC: u16 = 22;
const EARLY_DATA: u16 = 42;
const SUPPORTED_VERSIONS: u16 = 43;
/// As in DNS.
const LONGEST_NAME: usize = 255;

pub(super) enum Hello {
    Client(ClientHello),
    Server(ServerHello),
}

pub(super) struct ClientHello {
    pub random: Random,
    pub server_name: Option<String>,
    pub sends_early_data: bool,
}

#[derive(Clone, Copy)]
pub(super) struct ServerHello {
    pub random: Random,
    pub version: u16,
    pub suite: u16,
    pub is_compressed: bool,
    pub encrypts_then_macs: bool,
}

/// Picks the hellos out of one side's handshake messages, which may span records.
#[derive(Default)]
pub(super) struct Hellos {
    unfinished: Vec<u8>,
    /// The octets still to come of a message that is not read.
    skip: usize,
}

impl Hellos {
    /// Takes the content of a handshake record, and gives the last hello that it completes.
    pub fn push(&mut self, content: &[u8]) -> Option<Hello> {
        let skipped = self.skip.min(content.len());
        self.skip -= skipped;
        let bytes = [&std::mem::take(&mut self.unfinished), &content[skipped..]].concat();
        let (mut rest, mut hello) = (&bytes[..], None);
        while let [kind, a, b, c, ..] = *rest {
            let size = HEADER + u32::from_be_bytes([0, a, b, c]) as usize;
            let is_read = matches!(kind, CLIENT_HELLO | SERVER_HELLO) && size <= limits::TLS_HELLO;
            match rest.get(HEADER..size) {
                Some(body) if is_read => hello = Fields(body).hello(kind).or(hello),
                Some(_) => {}
                None if is_read => break,
                None => self.skip = size - rest.len(),
            }
            rest = rest.get(size..).unwrap_or_default();
        }
        self.unfinished = rest.to_vec();
        hello
    }

    pub fn buffered(&self) -> usize {
        self.unfinished.len()
    }
}

struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn u16(&mut self) -> Option<u16> {
        self.take(2)?.try_into().ok().map(u16::from_be_bytes)
    }

    fn short_vector(&mut self) -> Option<&'a [u8]> {
        let length = self.take(1)?[0];
        self.take(length.into())
    }

    fn vector(&mut self) -> Option<&'a [u8]> {
        let length = self.u16()?;
        self.take(length.into())
    }

    /// The content of an extension, where the extensions come next.
    fn extension(&self, wanted: u16) -> Option<Self> {
        let mut list = Self(Self(self.0).vector()?);
        let mut extensions = std::iter::from_fn(|| Some((list.u16()?, list.vector()?)));
        extensions.find(|&(kind, _)| kind == wanted).map(|(_, content)| Self(content))
    }

    fn hello(mut self, kind: u8) -> Option<Hello> {
        let (version, random) = (self.u16()?, self.take(32)?.try_into().ok()?);
        let _session_id = self.short_vector()?;
        if kind == CLIENT_HELLO {
            let (_suites, _compressions) = (self.vector()?, self.short_vector()?);
            return Some(Hello::Client(ClientHello {
                random,
                server_name: self.extension(SERVER_NAME).and_then(Self::host_name),
                sends_early_data: self.extension(EARLY_DATA).is_some(),
            }));
        }
        let (suite, compression) = (self.u16()?, self.take(1)?[0]);
        let chosen = self.extension(SUPPORTED_VERSIONS).and_then(|mut content| content.u16());
        Some(Hello::Server(ServerHello {
            random,
            version: chosen.unwrap_or(version),
            suite,
            is_compressed: compression != 0,
            encrypts_then_macs: self.extension(ENCRYPT_THEN_MAC).is_some(),
        }))
    }

    fn host_name(mut self) -> Option<String> {
        let _list_length_and_name_type = self.take(3)?;
        let name = self.vector().filter(|name| name.len() <= LONGEST_NAME)?;
        Some(name.escape_ascii().to_string())
    }
}
