// Package deploy holds the Helm chart, the Compose file and the tests of both. It has no API.
package deploy
