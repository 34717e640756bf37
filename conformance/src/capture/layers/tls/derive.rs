//! From secrets to keys: RFC 5246 sections 5 and 6.3, and RFC 8446 section 7.

use hkdf::Hkdf;
use sha2::{Sha256, Sha384};

use super::cipher::{Form, Key, NONCE, hmac};
use super::hello::ServerHello;
use super::suite::{Hash, Mode, Suite};
use crate::capture::keys::{Random, Secret};

/// The TLS 1.2 key with which the client writes, or the server.
pub(super) fn from_master(
    suite: Suite,
    master: &[u8],
    (client, server): (&Random, &ServerHello),
    is_client: bool,
) -> Option<Key> {
    let mac_size = if suite.has_mac() { suite.hash.size() } else { 0 };
    let iv_size = match suite.mode {
        Mode::ChaCha20 => NONCE,
        Mode::Cbc | Mode::Null => 0,
        _ => 4,
    };
    let hash = if suite.hash == Hash::Sha384 { Hash::Sha384 } else { Hash::Sha256 };
    let seed = [&b"key expansion"[..], &server.random, client].concat();
    let (mut block, mut chain) = (Vec::new(), Secret::from_slice(&seed));
    while block.len() < 2 * (mac_size + suite.key_size + iv_size) {
        chain = hmac(hash, master, &[&chain])?;
        block.extend(hmac(hash, master, &[&chain, &seed])?);
    }
    let mut rest = &block[..];
    let [mac, key, iv] = [mac_size, suite.key_size, iv_size].map(|size| {
        let own = if is_client { &rest[..size] } else { &rest[size..2 * size] };
        rest = &rest[2 * size..];
        Secret::from_slice(own)
    });
    let form = Form::Tls12 { mac, encrypts_then_macs: server.encrypts_then_macs };
    Some(Key { suite, form, key, iv })
}

/// The TLS 1.3 key of a traffic secret.
pub(super) fn from_traffic(suite: Suite, secret: &[u8]) -> Option<Key> {
    let key = expand(suite.hash, secret, "key", suite.key_size)?;
    Some(Key { suite, form: Form::Tls13, key, iv: expand(suite.hash, secret, "iv", NONCE)? })
}

/// The traffic secret that follows a KeyUpdate.
pub(super) fn updated(suite: Suite, secret: &[u8]) -> Option<Secret> {
    expand(suite.hash, secret, "traffic upd", suite.hash.size())
}

fn expand(hash: Hash, secret: &[u8], label: &str, size: usize) -> Option<Secret> {
    let label = format!("tls13 {label}");
    let info = [&[0, size as u8, label.len() as u8], label.as_bytes(), &[0]].concat();
    let mut output = Secret::from_elem(0, size);
    match hash {
        Hash::Sha384 => Hkdf::<Sha384>::from_prk(secret).ok()?.expand(&info, &mut output).ok()?,
        _ => Hkdf::<Sha256>::from_prk(secret).ok()?.expand(&info, &mut output).ok()?,
    }
    Some(output)
}
