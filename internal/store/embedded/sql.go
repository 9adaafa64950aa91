package embedded

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"trailkeep/internal/store"
)

// view runs a transaction that only reads. It sees the store as it was at one moment.
func (b *Backend) view(ctx context.Context, use func(*transaction) error) error {
	return unavailable(ctx, transact(ctx, b.readers, true, use))
}

// update runs a transaction that is on disk when update returns nil.
func (b *Backend) update(ctx context.Context, apply func(*transaction) error) error {
	err := transact(ctx, b.writer, false, func(tx *transaction) error {
		if err := apply(tx); err != nil {
			return err
		}
		return tx.exec(`UPDATE state SET revision = revision + 1`)
	})
	if err != nil {
		return unavailable(ctx, err)
	}
	b.truncateWAL()
	return unavailable(ctx, b.checkSameFile())
}

// transact uses the context only while it waits for a connection. Cancelling a transaction would close
// its connection, and watching the context takes longer than most statements do.
func transact(ctx context.Context, db *sql.DB, readOnly bool, use func(*transaction) error) error {
	connection, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer connection.Close()

	tx, err := connection.BeginTx(context.Background(), &sql.TxOptions{ReadOnly: readOnly})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if err := use(&transaction{tx: tx}); err != nil {
		return err
	}
	return tx.Commit()
}

// unavailable wraps a failure in store.ErrUnavailable, unless the request itself is over.
func unavailable(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%w: embedded store: %w", store.ErrUnavailable, err)
}

// errStop ends eachRow early, and is no failure.
var errStop = errors.New("stop")

// transaction prepares each statement once.
type transaction struct {
	tx         *sql.Tx
	statements map[string]*sql.Stmt
}

func (t *transaction) prepare(query string) (*sql.Stmt, error) {
	if prepared := t.statements[query]; prepared != nil {
		return prepared, nil
	}
	prepared, err := t.tx.Prepare(query)
	if err != nil {
		return nil, err
	}
	if t.statements == nil {
		t.statements = map[string]*sql.Stmt{}
	}
	t.statements[query] = prepared
	return prepared, nil
}

func (t *transaction) exec(query string, args ...any) error {
	prepared, err := t.prepare(query)
	if err == nil {
		_, err = prepared.Exec(args...)
	}
	return err
}

// oneRow is for a query that always gives a row.
func (t *transaction) oneRow(query string, args []any, into ...any) error {
	prepared, err := t.prepare(query)
	if err != nil {
		return err
	}
	return prepared.QueryRow(args...).Scan(into...)
}

// eachRow scans every row of a query into the same variables, and calls visit after each.
func (t *transaction) eachRow(query string, args, into []any, visit func() error) error {
	prepared, err := t.prepare(query)
	if err != nil {
		return err
	}
	rows, err := prepared.Query(args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		err := visit()
		if errors.Is(err, errStop) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return rows.Err()
}
