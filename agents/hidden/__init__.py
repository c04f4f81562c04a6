"""PPO for hidden regimes: without memory, with stacked frames, and recurrent."""
