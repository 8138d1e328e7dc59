export { joinPeers } from "../src/hosts/processes/join-peers.js";
