package app

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"
)

// maxConfigSize is a thousand times what a file with every flag in it takes.
const maxConfigSize = 1 << 20

// Resolve fills the flags that the command line left out: first from the environment, then from the config file.
func (a *App) Resolve(cmd *cobra.Command) error {
	if err := applyEnvironment(cmd); err != nil {
		return err
	}
	if a.config != "" {
		if err := applyConfig(cmd, a.config); err != nil {
			a.Started = true // a bad file is bad input, not bad usage
			return fmt.Errorf("%s: %w", a.config, err)
		}
	}
	return a.check(cmd)
}

// applyEnvironment reads CERTIPOSE_NAME for each flag that all commands share.
func applyEnvironment(cmd *cobra.Command) error {
	var failure error
	cmd.Root().PersistentFlags().VisitAll(func(flag *pflag.Flag) {
		variable := "CERTIPOSE_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(variable); value != "" {
			if err := setDefault(cmd, flag.Name, value); err != nil {
				failure = Usagef("%s: %w", variable, err)
			}
		}
	})
	return failure
}

// applyConfig reads a file whose keys are flag names, at the top or in a section named after a command.
func applyConfig(cmd *cobra.Command, path string) error {
	config, err := readConfig(path)
	if err != nil {
		return err
	}
	// A command's own section comes first, so that it wins over the top level.
	keys := config.AllKeys()
	slices.SortFunc(keys, func(x, y string) int {
		if deeper := strings.Count(y, ".") - strings.Count(x, "."); deeper != 0 {
			return deeper
		}
		return strings.Compare(x, y)
	})
	for _, key := range keys {
		words := strings.Split(strings.ReplaceAll(key, "_", "-"), ".")
		name := words[len(words)-1]
		section, rest, err := cmd.Root().Find(words[:len(words)-1])
		if err != nil || len(rest) > 0 || name == "config" || !hasFlag(section, name) {
			return fmt.Errorf("unknown key %q; keys are flag names, at the top or under a command's name", key)
		}
		if !strings.HasPrefix(cmd.CommandPath()+" ", section.CommandPath()+" ") {
			continue
		}
		value := config.GetString(key)
		if value == "" {
			value = strings.Join(config.GetStringSlice(key), ",")
		}
		if err := setDefault(cmd, name, value); err != nil {
			return fmt.Errorf("key %q: %w", key, err)
		}
	}
	return nil
}

func readConfig(path string) (*viper.Viper, error) {
	kind := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if !slices.Contains([]string{"yaml", "yml", "toml", "json"}, kind) {
		return nil, fmt.Errorf("a config file's name must end in .yaml, .toml or .json, not %q", filepath.Ext(path))
	}
	text, err := readSmallText(path, maxConfigSize)
	if err != nil {
		return nil, err
	}
	config := viper.New()
	config.SetConfigType(kind)
	return config, config.ReadConfig(strings.NewReader(text))
}

// hasFlag reports whether the command, or one below it, takes the flag.
func hasFlag(cmd *cobra.Command, name string) bool {
	return cmd.Flag(name) != nil ||
		slices.ContainsFunc(cmd.Commands(), func(child *cobra.Command) bool { return hasFlag(child, name) })
}

// setDefault sets a flag if the command has it and nothing has set it yet.
func setDefault(cmd *cobra.Command, name, value string) error {
	flag := cmd.Flags().Lookup(name)
	if flag == nil || flag.Changed {
		return nil
	}
	if flag.Value.Type() == "bool" {
		value = cmp.Or(truthWords[strings.ToLower(value)], value)
	}
	return cmd.Flags().Set(name, value)
}

// truthWords are those of YAML 1.1, which people also write in the environment.
var truthWords = map[string]string{"yes": "true", "y": "true", "on": "true", "no": "false", "n": "false", "off": "false"}
