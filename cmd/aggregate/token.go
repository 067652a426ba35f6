package main

import (
	"context"
	"fmt"
	"os/user"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

func tokenCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "token", Short: "Manage the tokens of the dashboard and the API"}
	cmd.AddCommand(createTokenCommand(app), listTokensCommand(app), revokeTokenCommand(app))
	return cmd
}

func createTokenCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "create NAME --role ROLE [--org ID]",
		Short: "Make a token and print it, once",
		Long: `Make a token and print it, once. The store keeps only its hash.
From the first token on, the server asks every caller for one.

Roles:
  admin     everything, and the audit log
  analyst   everything else, and confirms or dismisses findings
  viewer    aggregates, statements and data quality, but no single ticket
  pv        counts, controls and findings of the products of --org
  operator  counts, controls and shares of --org`,
		Example: "  aggregate token create back-office --role pv --org 70",
		Args:    cobra.ExactArgs(1),
	}
	role := cmd.Flags().String("role", "", "admin, analyst, viewer, pv or operator")
	org := cmd.Flags().Uint32("org", 0, "organisation `id`, for the roles pv and operator")
	days := cmd.Flags().Uint16("days", 0, "let the token expire after this many days (default never)")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, args []string) error {
		grant := access.Grant{
			Holder:   access.Caller{Name: args[0], Role: access.Role(*role), Org: model.OrgID(*org)},
			Lifetime: time.Duration(*days) * 24 * time.Hour,
		}
		if err := grant.Validate(); err != nil {
			return cli.Usagef("%w", err)
		}
		secret, err := access.CreateToken(ctx, db, commandLineUser(), grant)
		if err == nil {
			_, err = fmt.Fprintln(app.Stdout, secret)
		}
		return err
	})
}

func listTokensCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the tokens, without their secrets", Args: cobra.NoArgs}
	format := export.Terminal
	cmd.Flags().Var(&format, "format", "table, json, csv or xlsx")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		tokens, err := access.ListTokens(ctx, db)
		if err != nil {
			return err
		}
		table := export.Table{Key: "tokens", Title: "Tokens", Columns: export.Columns(
			"name", "Name", "role", "Role", "org", "Org", "created_at", "Created", "expires_at", "Expires", "state", "State")}
		for _, token := range tokens {
			var org, expires export.Cell
			if token.Org != 0 {
				org = export.Int(token.Org)
			}
			if token.ExpiresAt != nil {
				expires = export.Time(*token.ExpiresAt)
			}
			table.Add(export.Text(token.Name), export.Text(token.Role), org, export.Time(token.CreatedAt), expires, export.Text(token.State()))
		}
		return export.Write(app.Stdout, format, table)
	})
}

func revokeTokenCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "revoke NAME", Short: "End a token and its sign-ins at once", Args: cobra.ExactArgs(1)}
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, args []string) error {
		if err := access.RevokeToken(ctx, db, commandLineUser(), args[0]); err != nil {
			return err
		}
		_, err := fmt.Fprintf(app.Stdout, "Revoked %s.\n", args[0])
		return err
	})
}

// commandLineUser is the audit log's name for whoever runs the command.
func commandLineUser() access.Caller {
	caller := access.Caller{Name: "(command line)", Role: access.Admin}
	if account, err := user.Current(); err == nil {
		caller.Name = "(command line: " + account.Username + ")"
	}
	return caller
}
