//! Deployments: real `oblige` processes that talk over loopback.

mod commands;
mod faults;
mod guide;
mod intruders;
mod jobs;
mod library;
mod process;
mod proxy;
mod site;
mod steps;
