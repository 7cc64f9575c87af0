//! Deployments: real `oblige` processes that talk over loopback.

mod commands;
mod defaults;
mod faults;
mod funds;
mod guide;
mod intruders;
mod jobs;
mod key_exchange;
mod library;
mod month;
mod one_round;
mod pairs;
mod policy;
mod process;
mod provision;
mod proxy;
mod renewal;
mod rules;
mod saving;
mod site;
mod steps;
mod trace;
