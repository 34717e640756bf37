//! The nodes of a call, as a report names them.

use crate::event::Event;
use crate::message::{Address, Endpoint};
use crate::settings::Settings;
use crate::vocabulary::Role;
use crate::vocabulary::report::Node;

/// Beyond this many nodes, ports no longer tell them apart.
const MOST_NODES: usize = 64;

pub struct Roster<'a> {
    settings: &'a Settings,
    /// Addresses that talk to themselves, and so stand for several nodes.
    shared: Vec<Address>,
    keys: Vec<(Address, Option<u16>)>,
    pub nodes: Vec<Node>,
}

impl<'a> Roster<'a> {
    pub fn new<'e>(
        settings: &'a Settings,
        events: impl Iterator<Item = &'e Event> + Clone,
    ) -> Self {
        let mut shared: Vec<Address> = Vec::new();
        for event in events
            .clone()
            .filter(|event| event.from() == event.to() && event.source() != event.destination())
        {
            if shared.len() < MOST_NODES && !shared.contains(&event.from()) {
                shared.push(event.from());
            }
        }
        let mut roster = Self { settings, shared, keys: Vec::new(), nodes: Vec::new() };
        for event in events {
            roster.index_of(event.source());
            roster.index_of(event.destination());
        }
        roster
    }

    /// The index of an endpoint's node, which is added if it is new.
    pub fn index_of(&mut self, endpoint: &Endpoint) -> usize {
        let address = endpoint.address();
        let has_room = self.keys.len() < MOST_NODES;
        let key = (address, Some(endpoint.port).filter(|_| self.shared.contains(&address)));
        let known = self.keys.iter().position(|own| *own == key);
        if let Some(index) = known.or_else(|| self.find(address).filter(|_| !has_room)) {
            return index;
        }
        if self.keys.len() >= 4 * MOST_NODES {
            return self.index_of_address(Address::Unknown);
        }
        let named = self.settings.node(endpoint);
        let address = match key {
            (Address::Ip(ip), Some(port)) => std::net::SocketAddr::new(ip, port).to_string(),
            _ => address.to_string(),
        };
        let roles = named.and_then(|node| node.role).into_iter().collect();
        self.add(key, Node { address, roles, name: named.map(|node| node.name.clone()) })
    }

    pub fn index_of_address(&mut self, address: Address) -> usize {
        self.find(address).unwrap_or_else(|| {
            self.add(
                (address, None),
                Node { address: address.to_string(), roles: Vec::new(), name: None },
            )
        })
    }

    fn find(&self, address: Address) -> Option<usize> {
        self.keys.iter().position(|(own, _)| *own == address)
    }

    fn add(&mut self, key: (Address, Option<u16>), node: Node) -> usize {
        self.keys.push(key);
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn add_role(&mut self, endpoint: &Endpoint, role: Role) {
        let index = self.index_of(endpoint);
        let roles = &mut self.nodes[index].roles;
        if let Err(at) = roles.binary_search(&role) {
            roles.insert(at, role);
        }
    }
}
