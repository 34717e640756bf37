//! A body of a 5G core's service: its JSON as a tree, and the LPP in it.

use serde_json::Value;
use sostrace_codec::sbi::{Error, Message};

use super::{Node, dissect};
use crate::Protocol;

pub fn body(bytes: &[u8]) -> Node {
    let mut node = Node::read("SBI", |node| -> Result<(), Error> {
        let message = Message::parse(bytes)?;
        node.value = match message.operation(None) {
            _ if bytes.is_empty() => "no body".into(),
            operation => operation.map_or("", |it| it.name()).into(),
        };
        add_members(node, &serde_json::from_slice(message.body().json()).unwrap_or_default());
        node.add_each("position", message.estimate().ok().flatten());
        let lpp = message.lpp();
        for part in message.body().parts() {
            let own = node.add(format_args!("part {}", part.id), part.content_type);
            own.add("octets", hex::encode(part.content));
            if lpp == Ok(Some(part.content)) {
                own.children.push(dissect(Protocol::Lpp, part.content));
            }
        }
        lpp.and(message.nrppa()).and(message.estimate()).map(drop)
    });
    if node.children.is_empty() && node.fault.is_some() {
        node.children.push(super::documents::text(bytes));
    }
    node
}

fn add_members(node: &mut Node, value: &Value) {
    let mut add = |name: &dyn std::fmt::Display, value: &Value| match value {
        Value::Object(_) | Value::Array(_) => add_members(node.add(name, ""), value),
        Value::String(text) => _ = node.add(name, text),
        _ => _ = node.add(name, value),
    };
    match value {
        Value::Object(members) => members.iter().for_each(|(name, value)| add(name, value)),
        Value::Array(items) => {
            (0..).zip(items).for_each(|(at, item)| add(&format!("[{at}]"), item))
        }
        Value::Null => {}
        _ => add(&"value", value),
    }
}
