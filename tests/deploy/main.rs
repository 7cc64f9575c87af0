//! Deployments: real `oblige` processes that talk over loopback.

#[cfg(target_os = "linux")]
mod caps;
mod commands;
mod config;
mod defaults;
#[cfg(target_os = "linux")]
mod estimate;
mod faults;
mod funds;
mod guide;
mod intruders;
mod jobs;
mod key_exchange;
mod ledgers;
mod library;
mod month;
mod one_round;
mod page;
mod pairs;
mod policy;
mod process;
mod provision;
mod proxy;
mod receipts;
mod renewal;
mod rules;
mod saving;
mod site;
mod standing;
mod steps;
mod trace;
