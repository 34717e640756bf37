//! Opening one record. Its tag or MAC is always checked, so a wrong key never gives a message.

use aes::cipher::block_padding::NoPadding;
use aes::cipher::consts::{U8, U12, U16};
use aes::cipher::{BlockModeDecrypt, KeyIvInit};
use aes::{Aes128, Aes256};
use aes_gcm::aead::{AeadInOut, KeyInit, Nonce, Tag};
use aes_gcm::{Aes128Gcm, Aes256Gcm};
use ccm::Ccm;
use chacha20poly1305::ChaCha20Poly1305;
use hmac::{Hmac, Mac};
use sha1::Sha1;
use sha2::{Sha256, Sha384};

use super::HEADER;
use super::suite::{Hash, Mode, Suite};
use crate::capture::keys::Secret;

pub(super) const NONCE: usize = 12;
const BLOCK: usize = 16;

pub(super) enum Form {
    Tls12 { mac: Secret, encrypts_then_macs: bool },
    Tls13,
}

/// What one side writes its records with.
pub(super) struct Key {
    pub suite: Suite,
    pub form: Form,
    pub key: Secret,
    pub iv: Secret,
}

impl Key {
    /// The content type and the plaintext, if `record` is the one with this sequence number.
    pub fn open(&self, sequence: u64, record: &[u8]) -> Option<(u8, Vec<u8>)> {
        let (header, body) = record.split_at_checked(HEADER)?;
        let Form::Tls12 { mac, encrypts_then_macs } = &self.form else {
            let mut plain = self.open_aead(&self.counted_nonce(sequence), header, body)?;
            plain.truncate(plain.iter().rposition(|&octet| octet != 0)? + 1);
            return Some((plain.pop()?, plain));
        };
        let context = |length: usize| {
            [&sequence.to_be_bytes()[..], &header[..3], &(length as u16).to_be_bytes()].concat()
        };
        let authentic = |signed: &[u8]| {
            let (data, tag) = signed.split_at(signed.len().checked_sub(self.suite.hash.size())?);
            let own = hmac(self.suite.hash, mac, &[&context(data.len()), data])?;
            (own[..] == *tag).then(|| data.to_vec())
        };
        let sealed = |nonce: &[u8], body: &[u8]| {
            self.open_aead(nonce, &context(body.len().checked_sub(self.tag_size())?), body)
        };
        let plain = match self.suite.mode {
            Mode::Null => authentic(body),
            Mode::Cbc if *encrypts_then_macs => self.open_cbc(&authentic(body)?),
            Mode::Cbc => authentic(&self.open_cbc(body)?),
            Mode::ChaCha20 => sealed(&self.counted_nonce(sequence), body),
            Mode::Gcm | Mode::Ccm | Mode::Ccm8 => {
                let (explicit, body) = body.split_at_checked(NONCE - self.iv.len())?;
                sealed(&[&self.iv[..], explicit].concat(), body)
            }
        };
        Some((header[0], plain?))
    }

    fn counted_nonce(&self, sequence: u64) -> Vec<u8> {
        let padded = [0; NONCE - 8].into_iter().chain(sequence.to_be_bytes());
        self.iv.iter().zip(padded).map(|(iv, count)| iv ^ count).collect()
    }

    fn tag_size(&self) -> usize {
        if self.suite.mode == Mode::Ccm8 { 8 } else { 16 }
    }

    fn open_aead(&self, nonce: &[u8], context: &[u8], body: &[u8]) -> Option<Vec<u8>> {
        let open = match (self.suite.mode, self.suite.key_size) {
            (Mode::Gcm, 16) => open_with::<Aes128Gcm>,
            (Mode::Gcm, _) => open_with::<Aes256Gcm>,
            (Mode::Ccm, 16) => open_with::<Ccm<Aes128, U16, U12>>,
            (Mode::Ccm, _) => open_with::<Ccm<Aes256, U16, U12>>,
            (Mode::Ccm8, 16) => open_with::<Ccm<Aes128, U8, U12>>,
            (Mode::Ccm8, _) => open_with::<Ccm<Aes256, U8, U12>>,
            (Mode::ChaCha20, _) => open_with::<ChaCha20Poly1305>,
            (Mode::Cbc | Mode::Null, _) => return None,
        };
        open(&self.key, nonce, context, body.split_at(body.len().checked_sub(self.tag_size())?))
    }

    fn open_cbc(&self, body: &[u8]) -> Option<Vec<u8>> {
        let (iv, blocks) = body.split_at_checked(BLOCK)?;
        let mut plain = blocks.to_vec();
        match self.suite.key_size {
            16 => unchain::<cbc::Decryptor<Aes128>>(&self.key, iv, &mut plain),
            _ => unchain::<cbc::Decryptor<Aes256>>(&self.key, iv, &mut plain),
        }?;
        let padding = usize::from(*plain.last()?) + 1;
        plain.truncate(plain.len().checked_sub(padding)?);
        Some(plain)
    }
}

fn open_with<A: AeadInOut + KeyInit>(
    key: &[u8],
    nonce: &[u8],
    context: &[u8],
    (data, tag): (&[u8], &[u8]),
) -> Option<Vec<u8>> {
    let (nonce, tag) = (Nonce::<A>::try_from(nonce).ok()?, Tag::<A>::try_from(tag).ok()?);
    let (cipher, mut plain) = (A::new_from_slice(key).ok()?, data.to_vec());
    cipher.decrypt_inout_detached(&nonce, context, plain.as_mut_slice().into(), &tag).ok()?;
    Some(plain)
}

fn unchain<D: KeyIvInit + BlockModeDecrypt>(key: &[u8], iv: &[u8], data: &mut [u8]) -> Option<()> {
    D::new_from_slices(key, iv).ok()?.decrypt_padded::<NoPadding>(data).ok().map(drop)
}

pub(super) fn hmac(hash: Hash, key: &[u8], parts: &[&[u8]]) -> Option<Secret> {
    fn with<M: Mac + KeyInit>(key: &[u8], parts: &[&[u8]]) -> Option<Secret> {
        let mut mac = M::new_from_slice(key).ok()?;
        parts.iter().for_each(|part| mac.update(part));
        Some(Secret::from_slice(&mac.finalize().into_bytes()))
    }
    match hash {
        Hash::Sha1 => with::<Hmac<Sha1>>(key, parts),
        Hash::Sha256 => with::<Hmac<Sha256>>(key, parts),
        Hash::Sha384 => with::<Hmac<Sha384>>(key, parts),
    }
}
