//! The cipher suites that are decrypted, by their numbers in the IANA registry.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hash {
    Sha1,
    Sha256,
    Sha384,
}

impl Hash {
    pub const fn size(self) -> usize {
        match self {
            Self::Sha1 => 20,
            Self::Sha256 => 32,
            Self::Sha384 => 48,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Gcm,
    Ccm,
    /// CCM with a tag of eight octets.
    Ccm8,
    ChaCha20,
    Cbc,
    /// A MAC and no cipher.
    Null,
}

#[derive(Clone, Copy)]
pub(super) struct Suite {
    pub mode: Mode,
    /// The octets of its key.
    pub key_size: usize,
    /// The hash of its MAC, or where it has none, of its key derivation.
    pub hash: Hash,
}

impl Suite {
    /// The key exchange does not matter, since the key log gives its result.
    pub fn numbered(number: u16) -> Option<Self> {
        use {Hash::*, Mode::*};
        let (mode, key_size, hash) = match number {
            0x1301 | 0x009c | 0x009e | 0x00a2 | 0x00a6 | 0x00a8 | 0x00aa | 0x00ac | 0xc02b
            | 0xc02d | 0xc02f | 0xc031 => (Gcm, 16, Sha256),
            0x1302 | 0x009d | 0x009f | 0x00a3 | 0x00a7 | 0x00a9 | 0x00ab | 0x00ad | 0xc02c
            | 0xc02e | 0xc030 | 0xc032 => (Gcm, 32, Sha384),
            0x1303 | 0xcca8..=0xccae => (ChaCha20, 32, Sha256),
            0x1304 | 0xc09c | 0xc09e | 0xc0a4 | 0xc0a6 | 0xc0ac => (Ccm, 16, Sha256),
            0xc09d | 0xc09f | 0xc0a5 | 0xc0a7 | 0xc0ad => (Ccm, 32, Sha256),
            0x1305 | 0xc0a0 | 0xc0a2 | 0xc0a8 | 0xc0aa | 0xc0ae => (Ccm8, 16, Sha256),
            0xc0a1 | 0xc0a3 | 0xc0a9 | 0xc0ab | 0xc0af => (Ccm8, 32, Sha256),
            0x002f..=0x0034
            | 0x008c
            | 0x0090
            | 0x0094
            | 0xc004
            | 0xc009
            | 0xc00e
            | 0xc013
            | 0xc018
            | 0xc035 => (Cbc, 16, Sha1),
            0x0035..=0x003a
            | 0x008d
            | 0x0091
            | 0x0095
            | 0xc005
            | 0xc00a
            | 0xc00f
            | 0xc014
            | 0xc019
            | 0xc036 => (Cbc, 32, Sha1),
            0x003c | 0x0040 | 0x0067 | 0x006c | 0x00ae | 0x00b2 | 0x00b6 | 0xc023 | 0xc025
            | 0xc027 | 0xc029 | 0xc037 => (Cbc, 16, Sha256),
            0x003d | 0x006a | 0x006b | 0x006d => (Cbc, 32, Sha256),
            0x00af | 0x00b3 | 0x00b7 | 0xc024 | 0xc026 | 0xc028 | 0xc02a | 0xc038 => {
                (Cbc, 32, Sha384)
            }
            0x0002 | 0x002c..=0x002e | 0xc006 | 0xc010 | 0xc039 => (Null, 0, Sha1),
            0x003b | 0x00b0 | 0x00b4 | 0x00b8 | 0xc03a => (Null, 0, Sha256),
            0x00b1 | 0x00b5 | 0x00b9 | 0xc03b => (Null, 0, Sha384),
            _ => return None,
        };
        Some(Self { mode, key_size, hash })
    }

    pub fn has_mac(self) -> bool {
        matches!(self.mode, Mode::Cbc | Mode::Null)
    }
}
