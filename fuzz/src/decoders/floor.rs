//! Push-to-talk's floor control.

use sostrace::Protocol;
use sostrace_codec::floor::Message;

use super::Group;
use crate::output::{assert_printable, show};

/// A datagram with TBCP or MCPTT messages.
pub const FLOOR: Group = Group { target: "floor", decoders: &[("floor", datagram)] };

fn datagram(bytes: &[u8]) {
    show(Protocol::Floor, bytes);
    show(Protocol::Rtp, bytes);
    let mut buffer = vec![0; bytes.len() + 64];
    for message in Message::all_in(bytes).filter_map(|own| own.map_err(assert_printable).ok()) {
        let length = message.encode(&mut buffer).unwrap();
        let again = Message::decode(&buffer[..length]).unwrap();
        assert!(again.header == message.header && again.data.starts_with(message.data));

        // Fields that a kind does not have are dropped in the first round, and nothing after it.
        let Ok(content) = message.content().map_err(assert_printable) else { continue };
        let length = message.header.encode(&content, &mut buffer).unwrap();
        let written = buffer[..length].to_vec();
        let content = Message::decode(&written).and_then(|own| own.content()).unwrap();
        let length = message.header.encode(&content, &mut buffer).unwrap();
        assert_eq!(buffer[..length], written);
    }
}
