use std::net::IpAddr;

use crate::{Http, Message, Protocol};

/// A document behind its HTTP head. A request without a document is a GET.
pub(super) fn with_head(message: &Message) -> Vec<u8> {
    let media_type = match message.protocol {
        Protocol::Mlp => "text/xml",
        Protocol::Lost => "application/lost+xml",
        _ => "application/held+xml",
    };
    let length = message.bytes.len();
    let host = match message.destination.ip {
        Some(IpAddr::V6(ip)) => format!("[{ip}]"),
        Some(IpAddr::V4(ip)) => ip.to_string(),
        None => "unknown.invalid".into(),
    };
    let content = format!("Content-Type: {media_type}\r\nContent-Length: {length}");
    let (target, status) = match message.http {
        Some(Http::Request(target)) => (target, None),
        Some(Http::Response(status)) => ("/", Some(status)),
        Some(Http::UnknownStatus) => ("/", Some(200)),
        _ => ("/", None),
    };
    let head = match (status, length) {
        (None, 0) => {
            format!("GET {target} HTTP/1.1\r\nHost: {host}\r\nAccept: {media_type}")
        }
        (None, _) => {
            format!("POST {target} HTTP/1.1\r\nHost: {host}\r\n{content}")
        }
        (Some(status), _) => {
            let reason = if status < 300 { "OK" } else { "Error" };
            let content = if length == 0 { "Content-Length: 0" } else { &content };
            format!("HTTP/1.1 {status} {reason}\r\n{content}")
        }
    };
    [head.as_bytes(), b"\r\n\r\n", message.bytes].concat()
}
