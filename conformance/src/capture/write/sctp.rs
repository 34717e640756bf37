use std::io::{self, Write};

use etherparse::IpNumber;
use foldhash::HashMap;

use super::wire::{LARGEST_PAYLOAD, Path, Wire};

/// What is left of a packet behind the common header, a SACK and the header of a DATA chunk.
const LARGEST_CHUNK: usize = LARGEST_PAYLOAD - 12 - 16 - 16;
/// Stream 0 is for management in M3UA, and for what concerns no handset in S1AP and NGAP.
const STREAM: u16 = 1;

struct Sender {
    tag: u32,
    next_tsn: u32,
    next_message: u16,
    is_acknowledged: bool,
}

/// Associations are long-lived, so they are taken to be up before the capture starts.
#[derive(Default)]
pub(super) struct Associations {
    senders: HashMap<Path, Sender>,
    packet: Vec<u8>,
}

impl Associations {
    pub fn send(
        &mut self,
        wire: &mut Wire<impl Write>,
        path: Path,
        identifier: u32,
        bytes: &[u8],
    ) -> io::Result<()> {
        let peer = self.senders.get_mut(&path.reversed()).filter(|peer| !peer.is_acknowledged);
        let mut acknowledged = peer.map(|peer| {
            peer.is_acknowledged = true;
            peer.next_tsn.wrapping_sub(1)
        });
        let sender = self.senders.entry(path).or_insert_with(|| {
            let tag = path.number();
            Sender { tag, next_tsn: tag.rotate_left(13), next_message: 0, is_acknowledged: true }
        });
        let packet = &mut self.packet;
        for (index, part) in bytes.chunks(LARGEST_CHUNK).enumerate() {
            packet.clear();
            packet.extend([path.ports(), sender.tag.to_be_bytes(), [0; 4]].as_flattened());
            if let Some(tsn) = acknowledged.take() {
                packet.extend(
                    [[3, 0, 0, 16], tsn.to_be_bytes(), [0, 1, 0, 0], [0; 4]].as_flattened(),
                );
            }
            let (first, last) = (index == 0, (index + 1) * LARGEST_CHUNK >= bytes.len());
            let flags = u32::from(first) << 1 | u32::from(last);
            let message = u32::from(STREAM) << 16 | u32::from(sender.next_message);
            let head =
                [flags << 16 | (16 + part.len() as u32), sender.next_tsn, message, identifier];
            packet.extend(head.map(u32::to_be_bytes).as_flattened());
            packet.extend(part);
            packet.resize(packet.len().next_multiple_of(4), 0);
            let checksum = crc32c::crc32c(packet);
            packet[8..12].copy_from_slice(&checksum.to_le_bytes());
            wire.ip(path, IpNumber::SCTP, packet, &[])?;
            sender.next_tsn = sender.next_tsn.wrapping_add(1);
        }
        (sender.next_message, sender.is_acknowledged) =
            (sender.next_message.wrapping_add(1), false);
        Ok(())
    }
}
