package main

// tilesFlags give the console a base map.
type tilesFlags struct {
	Tiles       string `group:"Console" placeholder:"URL" help:"Show a base map from tiles like https://tiles.example.com/{z}/{x}/{y}.png. Without it the console asks no other host."`
	TilesCredit string `group:"Console" placeholder:"TEXT" help:"The credit to show with the base map."`
}
