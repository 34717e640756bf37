//! MLP, HELD, LoST and PIDF-LO: what they mean, and then their text.

use sostrace_codec::pidf::{CivicAddress, Presence};
use sostrace_codec::xml::{self, Faults};
use sostrace_codec::{held, lost, mlp};

use super::Node;

pub fn mlp(bytes: &[u8]) -> Node {
    document("MLP", bytes, |node| {
        let message = mlp::Message::parse(bytes)?;
        node.value = message.kind.to_string();
        node.add_each("client", message.client.map(|client| client.id));
        add_msids(node, &message.targets);
        node.add_each("esrd", message.esrd);
        node.add_each("esrk", message.esrk);
        node.add_each("loc_type", message.location_type);
        node.add_each("trigger", message.trigger);
        if let Some(quality) = message.quality {
            node.add_each("resp_req", quality.response);
            node.add_each(
                "resp_timer",
                quality.response_timer.map(|time| format!("{} s", time.as_secs())),
            );
            node.add_each(
                "hor_acc",
                quality.horizontal_accuracy.map(|metres| format!("{metres} m")),
            );
        }
        for report in message.reports {
            let own = node.add("report", "");
            add_msids(own, &report.msids);
            let state = if report.is_unconverted() { "not converted" } else { "converted" };
            own.add_each(
                "srsName",
                report.reference_system.map(|name| format!("{name} ({state})")),
            );
            own.add_each("time", report.time.map(|time| time.local));
            own.add_each("position", report.position);
            own.add_each("velocity", report.velocity);
            add_civic(own, report.civic.as_ref());
            own.add_each("poserr", report.error.map(outcome));
            own.add_each("esrd", report.esrd);
            own.add_each("esrk", report.esrk);
        }
        node.add_each("result", message.result.map(outcome));
        add_faults(node, &message.faults);
        Ok(())
    })
}

fn add_msids(node: &mut Node, msids: &[mlp::Msid<'_>]) {
    node.add_each("msid", msids.iter().map(|msid| format!("{} ({})", msid.value, msid.kind)));
}

fn outcome(outcome: mlp::Outcome<'_>) -> String {
    format!("{} ({})", outcome.text, outcome.code)
}

pub fn held(bytes: &[u8]) -> Node {
    if bytes.is_empty() {
        return Node::new("HELD", "no document");
    }
    if xml::root_name(bytes) == Some("presence") {
        return pidf(bytes);
    }
    document("HELD", bytes, |node| {
        match held::Message::parse(bytes)? {
            held::Message::Request(request) => {
                node.value = "locationRequest".to_owned();
                node.add_each("locationType", &request.location_types);
                for (identifier, value) in &request.device {
                    node.add(identifier, value);
                }
                add_faults(node, &request.faults);
            }
            held::Message::Response(response) => {
                node.value = "locationResponse".to_owned();
                node.add_each("locationURI", &response.uris);
                response.presence.iter().for_each(|presence| add_presence(node, presence));
                add_faults(node, &response.faults);
            }
            held::Message::Error(failure) => {
                node.value = "error".to_owned();
                node.add("code", failure.code);
                node.add_each("message", failure.message);
            }
            _ => {}
        }
        Ok(())
    })
}

pub fn lost(bytes: &[u8]) -> Node {
    document("LoST", bytes, |node| {
        match lost::Message::parse(bytes)? {
            lost::Message::Request(request) => {
                node.value = "findService".to_owned();
                node.add("service", &request.service);
                for location in &request.locations {
                    node.add_each("position", &location.position);
                    add_civic(node, location.civic.as_ref());
                }
                add_faults(node, &request.faults);
            }
            lost::Message::Response(response) => {
                node.value = "findServiceResponse".to_owned();
                for mapping in &response.mappings {
                    node.add("mapping", &mapping.service).add_each("uri", &mapping.uris);
                }
                add_faults(node, &response.faults);
            }
            lost::Message::Errors(names) => node.value = format!("errors: {}", names.join(", ")),
            lost::Message::Redirect(target) => node.value = format!("redirect to {target}"),
            _ => {}
        }
        Ok(())
    })
}

pub fn pidf(bytes: &[u8]) -> Node {
    document("PIDF-LO", bytes, |node| {
        let presence = Presence::parse(bytes)?;
        add_presence(node, &presence);
        add_faults(node, &presence.faults);
        Ok(())
    })
}

fn add_presence(node: &mut Node, presence: &Presence<'_>) {
    node.add("entity", &presence.entity);
    for location in &presence.locations {
        let own = node.add("location", "");
        own.add_each("position", &location.position);
        own.add_each("velocity", location.velocity);
        add_civic(own, location.civic.as_ref());
        own.add_each("method", &location.method);
        own.add_each("timestamp", &location.timestamp);
    }
}

fn add_civic(node: &mut Node, address: Option<&CivicAddress<'_>>) {
    if let Some(address) = address {
        let fields = address.fields.iter().map(|(name, value)| Node::new(name, value));
        node.add("civic address", "").children.extend(fields);
    }
}

fn add_faults(node: &mut Node, faults: &Faults) {
    node.add_each("deviation", &faults.deviations);
    node.add_each("defect", faults.defects.iter().skip(1));
    node.fault = faults.defects.first().map(ToString::to_string);
}

fn document(
    name: &str,
    bytes: &[u8],
    fill: impl FnOnce(&mut Node) -> Result<(), xml::Error>,
) -> Node {
    let mut node = Node::read(name, fill);
    node.children.push(text(bytes));
    node
}

/// A body line by line, or as octets if it is not text.
pub fn text(bytes: &[u8]) -> Node {
    match crate::text::decode(bytes) {
        Ok(text) => {
            let lines = text.lines().map(|line| Node::new(line.replace('\t', "  "), ""));
            Node { children: lines.collect(), ..Node::new("text", "") }
        }
        Err(_) => Node::new("octets", hex::encode(bytes)),
    }
}
