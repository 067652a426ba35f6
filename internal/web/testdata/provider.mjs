// A real OpenID Connect provider on loopback, for the test of single sign-on.
// Arguments: the folder with its package, the certificate, its key, and the dashboard's callback.
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { text } from "node:stream/consumers";

const [packages, certificate, key, callback] = process.argv.slice(2);
const { default: Provider } = await import(`${packages}/node_modules/oidc-provider/lib/index.js`);

// Synthetic accounts.
const accounts = {
  analyst: { preferred_username: "analyst@example.org", realm_access: { roles: ["staff", "eav-team"] } },
  owner: { preferred_username: "owner@example.org", realm_access: { roles: ["product-owners"] }, org: 21701 },
  "owner-without-org": { realm_access: { roles: ["product-owners"] } },
  guest: { realm_access: { roles: ["admin"] } },
};

const server = createServer({ cert: readFileSync(certificate), key: readFileSync(key) });
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
const issuer = `https://localhost:${server.address().port}`;
const provider = new Provider(issuer, {
  clients: [{ client_id: "kontrollwerk", client_secret: "synthetic", redirect_uris: [callback] }],
  claims: { openid: ["sub"], profile: ["preferred_username", "realm_access", "org"], email: ["email"] },
  cookies: { keys: ["synthetic"] },
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  pkce: { required: () => true },
  features: { devInteractions: { enabled: false } }, // their pages load a font from elsewhere
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...accounts[sub] }) }),
});
const answer = provider.callback();

server.on("request", async (request, response) => {
  if (!request.url.startsWith("/interaction/")) return answer(request, response);
  if (request.method === "GET") {
    return response.setHeader("Content-Type", "text/html").end('<link rel="icon" href="data:,"><form method="post"><input name="account"></form>');
  }
  const accountId = new URLSearchParams(await text(request)).get("account");
  if (!accounts[accountId]) return provider.interactionFinished(request, response, { error: "access_denied" });
  const grant = new provider.Grant({ accountId, clientId: "kontrollwerk" });
  grant.addOIDCScope("openid profile email");
  await provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId: await grant.save() } });
});
process.stdin.resume().on("end", () => process.exit());
console.log(issuer);
