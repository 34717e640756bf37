//! Push-to-talk's floor messages, and RTP's header.

use sostrace_codec::carrier::Error;
use sostrace_codec::floor::{Content, Message};

use super::Node;

pub fn datagram(bytes: &[u8]) -> Node {
    Node::read("floor control", |node| -> Result<(), Error> {
        for message in Message::all_in(bytes) {
            add_message(node, &message?)?;
        }
        if node.children.is_empty() { Message::decode(bytes).map(drop) } else { Ok(()) }
    })
}

fn add_message(datagram: &mut Node, message: &Message<'_>) -> Result<(), Error> {
    let header = message.header;
    let node = datagram.add(header.dialect, header.kind.name());
    node.add("SSRC", format_args!("{:#010x}", header.ssrc));
    node.add_each("acknowledgement", header.wants_ack.then_some("wanted"));
    if message.is_protected {
        node.add("under SRTCP", hex::encode(message.data));
    } else {
        add_content(node, &message.content()?);
    }
    Ok(())
}

fn add_content(node: &mut Node, content: &Content<'_>) {
    let text = |octets: Option<&[u8]>| octets.map(|own| String::from_utf8_lossy(own).into_owned());
    let seconds = |count: Option<u16>| count.map(|own| format!("{own} s"));
    node.add_each("priority", content.priority);
    node.add_each("NTP time", content.timestamp.map(|own| format!("{own:#018x}")));
    node.add_each("duration", seconds(content.duration));
    node.add_each("talker's SSRC", content.talker_ssrc.map(|own| format!("{own:#010x}")));
    node.add_each("talker", text(content.talker));
    node.add_each("talker's name", text(content.talker_name));
    node.add_each("participants", content.participants);
    node.add_each("cause", content.cause);
    node.add_each("phrase", text(content.phrase));
    node.add_each("retry after", seconds(content.retry_after));
    node.add_each("last RTP sequence number", content.last_rtp);
    node.add_each("queue position", content.queue_position);
    node.add_each("acknowledged subtype", content.acknowledged);
    node.add_each("sequence number", content.sequence);
    node.add_each("floor indicator", content.indicator.map(|own| format!("{own:#06x}")));
    if let Some(session) = content.session {
        node.add("session type", session.kind);
        node.add_each("session", text(session.uri));
        node.add_each("group", text(session.group));
        node.add_each("group's name", text(session.group_name));
    }
}

pub fn rtp(bytes: &[u8]) -> Node {
    Node::read("RTP", |node| {
        let Some(&[0x80..=0xbf, kind, high, low, _, _, _, _, ssrc @ ..]) =
            bytes.first_chunk::<12>()
        else {
            return Err("expected a header of 12 octets with version 2");
        };
        if (200..=207).contains(&kind) {
            node.add("RTCP packet type", kind);
            return Ok(());
        }
        node.add("payload type", kind & 0x7f);
        node.add("sequence number", u16::from_be_bytes([high, low]));
        node.add("SSRC", format_args!("{:#010x}", u32::from_be_bytes(ssrc)));
        Ok(())
    })
}
